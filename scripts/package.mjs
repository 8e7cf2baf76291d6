// Assembles a release: a tarball for each platform's binary, and one for pairdd that depends on them. Publishes nothing.
//
//   node scripts/package.mjs [--binaries DIR] [--out DIR] [--partial]
//
// The optional dependencies are added here, not in package.json, where the lock file would have to name versions that
// do not exist until the release does.

import { execSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { NapiCli, parseTriple } from '@napi-rs/cli'

const root = fileURLToPath(new URL('..', import.meta.url))
const { values: options } = parseArgs({
  options: {
    binaries: { type: 'string', default: join(root, 'dist') },
    out: { type: 'string', default: join(root, 'release') },
    partial: { type: 'boolean', default: false },
  },
})
const { scripts, devDependencies, napi, ...manifest } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))

function fail(message) {
  console.error(message)
  process.exit(1)
}

function binaryOf(platform) {
  return `${napi.binaryName}.${platform}.node`
}

function choosePlatforms() {
  const all = napi.targets.map((target) => parseTriple(target).platformArchABI)
  const built = all.filter((platform) => existsSync(join(options.binaries, binaryOf(platform))))
  if (built.length === 0) fail(`${options.binaries} holds no binary. Run \`npm run build\`, or give --binaries.`)
  if (built.length < all.length && !options.partial) {
    const missing = all.filter((platform) => !built.includes(platform))
    fail(`${options.binaries} has no binary for ${missing.join(', ')}. Give --partial to leave them out.`)
  }
  return built
}

function pack(folder) {
  const env = { ...process.env, npm_config_pack_destination: resolve(options.out) }
  console.log(join(options.out, execSync('npm pack --silent', { cwd: folder, env, encoding: 'utf8' }).trim()))
}

function packPlatform(folder, platform) {
  cpSync(join(options.binaries, binaryOf(platform)), join(folder, binaryOf(platform)))
  cpSync(join(root, 'LICENSE'), join(folder, 'LICENSE'))
  pack(folder)
}

function packMain(folder, platforms) {
  for (const name of ['README.md', 'LICENSE', ...manifest.files].filter((name) => existsSync(join(root, name)))) {
    cpSync(join(root, name), join(folder, name), { recursive: true, filter: (file) => !file.endsWith('.node') })
  }
  const optionalDependencies = { ...manifest.optionalDependencies }
  for (const platform of platforms) optionalDependencies[`${manifest.name}-${platform}`] = manifest.version
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify({ ...manifest, optionalDependencies }, null, 2)}\n`)
  pack(folder)
}

if (!existsSync(join(root, manifest.main))) fail('The JavaScript is not built. Run `npm run build:ts`.')
if (!existsSync(join(root, 'dist', 'pairdd-spark.jar'))) fail("Spark's jar is not built. Run `npm run build:jar`.")
const platforms = choosePlatforms()
const staging = mkdtempSync(join(tmpdir(), 'pairdd-release-'))
try {
  mkdirSync(options.out, { recursive: true })
  cpSync(join(root, 'package.json'), join(staging, 'package.json'))
  await new NapiCli().createNpmDirs({ cwd: staging })
  for (const platform of platforms) packPlatform(join(staging, 'npm', platform), platform)
  packMain(join(staging, 'main'), platforms)
} finally {
  rmSync(staging, { recursive: true, force: true })
}
