// The other Nodes and the package checkers. They are large, so they live in .cache/ and not among the dev dependencies.

import { existsSync, mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { type Options, root, run } from '../../cli/support'

export const NODES = [20, 22, 24]

const folder = join(root, '.cache/install-tools')
const dependencies = {
  node20: 'npm:node@20.17.0',
  node22: 'npm:node@22.23.3',
  node24: 'npm:node@24.21.0',
  '@arethetypeswrong/cli': '0.18.5',
  npm12: 'npm:npm@12.2.3',
  pnpm: '10.34.10',
  publint: '0.3.25',
}

/** What the command printed. If it fails, so does this, with all its output. */
export async function succeed(command: string, args: string[], options?: Options): Promise<string> {
  const { stdout, stderr, code } = await run(command, args, options)
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} exited with ${code}\n${stdout}\n${stderr}`)
  return stdout
}

export async function installTools(): Promise<void> {
  const manifest = JSON.stringify({ private: true, dependencies })
  const stamp = join(folder, 'installed.json')
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === manifest) return
  mkdirSync(folder, { recursive: true })
  writeFileSync(join(folder, 'package.json'), manifest)
  await succeed('npm', ['install', '--no-audit', '--no-fund'], { cwd: folder })
  writeFileSync(stamp, manifest)
}

export const tool = (name: string) => join(folder, 'node_modules/.bin', name)
export const NPM_12 = join(folder, 'node_modules/npm12/bin/npm-cli.js')
export const nodeBinary = (major: number) => join(folder, `node_modules/node${major}/bin/node`)

/** Fills `bin` with a Node and the few programs that installing needs. As the whole PATH, it has no Rust. */
export function bareMachine(bin: string, node: string): NodeJS.ProcessEnv {
  mkdirSync(bin, { recursive: true })
  symlinkSync(node, join(bin, 'node'))
  for (const name of ['npm', 'sh', 'sed', 'dirname', 'uname']) {
    const candidates = String(process.env.PATH).split(delimiter)
    const found = candidates.map((place) => join(place, name)).find((file) => existsSync(file))
    symlinkSync(realpathSync(found ?? name), join(bin, name))
  }
  return { PATH: bin, PAIRDD_ADDON: undefined }
}
