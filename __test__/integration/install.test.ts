// Installs the built package as users do, and uses it on each Node.

import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { root, run, writeFiles } from '../cli/support'
import { clusterOptions } from '../support/api'
import { bareMachine, installTools, NODES, NPM_12, nodeBinary, succeed, tool } from './install/tools'

const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
const home = realpathSync(mkdtempSync(join(tmpdir(), 'pairdd-install-')))
const tarball = join(home, `pairdd-${version}.tgz`)
const INSTALL = ['install', '--no-audit', '--no-fund', '--prefer-offline']

const WORD_COUNT = `new SparkContext()
  .textFile('words.txt')
  .flatMap((line) => line.split(' '))
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b)
  .sortByKey()
  .collect()`
const COUNTS = '[["jam",1],["tea",2]]\n'
const PRINT = '.then((counts) => console.log(JSON.stringify(counts)))'
const TYPED = `import { type PairRDD, SparkContext } from 'pairdd'
  const counting: Promise<[string, number][]> = ${WORD_COUNT}
  counting${PRINT}
  export const sizes = (sc: SparkContext): PairRDD<string, number> => sc.binaryFiles('.').mapValues((b) => b.length)
  // @ts-expect-error: the records are not pairs
  export const wrong = (sc: SparkContext) => sc.range(0, 1).groupByKey()`

const STRICT = {
  strict: true,
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  skipLibCheck: false,
  module: 'node16',
  target: 'es2022',
  types: [],
  outDir: 'out',
}

/** An empty project, with the programs that a user would write in it. */
function project(name: string): string {
  const folder = join(home, name)
  writeFiles(folder, {
    'package.json': '{ "private": true }',
    'tsconfig.json': JSON.stringify({ compilerOptions: STRICT, files: ['typed.mts', 'typed.cts'] }),
    'words.txt': 'tea jam\ntea\n',
    'count.mjs': `import { SparkContext } from 'pairdd'\n${WORD_COUNT}${PRINT}`,
    'count.cjs': `const { SparkContext } = require('pairdd')\n${WORD_COUNT}${PRINT}`,
    'typed.mts': TYPED,
    'typed.cts': TYPED,
    'job.mjs': readFileSync(join(root, '__test__/integration/install/job.mjs'), 'utf8'),
    'run-job.mts': `import { SparkContext } from 'pairdd'
      import { job } from './job.mjs'
      console.log(JSON.stringify((await job(SparkContext)) as object))`,
  })
  return folder
}

function expectedOfJob() {
  const sums = Array.from({ length: 7 }, (_, day) => [day, 0])
  let sundays = 0
  for (let n = 0; n < 200_000; n++) {
    if (n % 10 < 2) continue
    const day = (n + 4) % 7
    sums[day][1] += n
    if (day === 0) sundays++
  }
  return { places: ['[native]', '[worker]'], sums, sundays, seen: 100 }
}

let withoutRust: NodeJS.ProcessEnv
const withNode = new Map<number, NodeJS.ProcessEnv>()

beforeAll(async () => {
  await installTools()
  withoutRust = bareMachine(join(home, 'bin'), process.execPath)
  for (const major of NODES) withNode.set(major, bareMachine(join(home, `bin${major}`), nodeBinary(major)))
  // Without --ignore-scripts this would build again, which the install from git covers.
  await succeed('npm', ['pack', '--ignore-scripts', '--pack-destination', home], { cwd: root })
})

afterAll(() => rmSync(home, { recursive: true, force: true }))

/** The promises that hold however the package got into `cwd`. */
function worksOn(majors: number[], cwd: string): void {
  test('strict TypeScript compiles, with no other types installed', async () => {
    expect(await succeed(join(root, 'node_modules/.bin/tsc'), [], { cwd })).toBe('')
  })

  describe.each(majors)('on Node %i', (major) => {
    const printed = async (command: string, args: string[], input?: string) => {
      const { stdout, stderr, code } = await run(command, args, { cwd, env: withNode.get(major), input })
      expect({ stderr, code }).toEqual({ stderr: '', code: 0 })
      return stdout
    }
    const pairdd = join(cwd, 'node_modules/.bin/pairdd')

    test('word count runs from ESM, CommonJS and compiled TypeScript', async () => {
      expect(await printed('node', ['--version'])).toMatch(`v${major}.`)
      for (const file of ['count.mjs', 'count.cjs', 'out/typed.mjs', 'out/typed.cjs']) {
        expect(await printed('node', [file]), file).toBe(COUNTS)
      }
    })

    test('a submitted job gives the same answer, natively and on workers', async () => {
      expect(JSON.parse(await printed(pairdd, ['submit', 'run-job.mts']))).toEqual(expectedOfJob())
    })

    test('the shell answers, and serves its page', async () => {
      const input = `import { job } from './job.mjs'
        const base = await sc.range(0, 5).count()
        sc.range(0, 200000).map((n) => Number((n + base).toPrecision(21))).max()
        (await fetch(await sc.uiWebUrl)).status`

      expect(await printed(pairdd, ['shell', '--conf', 'spark.ui.port=0'], input)).toBe('200004\n200\n')
    })
  })
}

describe('a tarball, with no Rust on the path', () => {
  const cwd = project('tarball')
  beforeAll(() => succeed('npm', [...INSTALL, tarball], { cwd, env: withoutRust }).then(() => {}))

  test('there really is no Rust', async () => {
    expect((await run('sh', ['-c', 'command -v cargo rustc'], { env: withoutRust })).stdout).toBe('')
  })

  test('publint finds nothing', async () => {
    expect(await succeed(tool('publint'), ['--strict', tarball])).toContain('All good')
  })

  test('the types are right under every resolution', async () => {
    expect(await succeed(tool('attw'), [tarball])).toContain('No problems found')
  })

  test('the submitted word count runs on a Spark cluster', async () => {
    const { master, conf } = clusterOptions({ 'spark.cores.max': 1 })
    const settings = Object.entries(conf).flatMap(([key, value]) => ['--conf', `${key}=${value}`])
    const submit = ['submit', '--master', master, ...settings, 'count.mjs']
    expect(await succeed(join(cwd, 'node_modules/.bin/pairdd'), submit, { cwd })).toBe(COUNTS)
  })

  worksOn(NODES, cwd)
})

describe('a tarball, with pnpm', () => {
  const cwd = project('pnpm')
  const add = ['add', '--store-dir', join(home, 'pnpm-store'), tarball]
  beforeAll(() => succeed(tool('pnpm'), add, { cwd, env: withoutRust }).then(() => {}))

  worksOn([22], cwd)
})

describe('the packages of a release', () => {
  const cwd = project('release')
  const out = join(home, 'packages')
  const assemble = (...args: string[]) => run(process.execPath, [join(root, 'scripts/package.mjs'), ...args])
  const count = () => run('node', ['count.mjs'], { cwd, env: withoutRust })
  let platformPackage: string

  beforeAll(async () => {
    expect((await assemble('--partial', '--out', out)).code).toBe(0)
    await succeed('npm', [...INSTALL, ...readdirSync(out).map((name) => join(out, name))], { cwd, env: withoutRust })
    platformPackage = readdirSync(join(cwd, 'node_modules')).find((name) => name.startsWith('pairdd-')) as string
  })

  test('a release that lacks a platform is refused', async () => {
    expect(await assemble('--out', out)).toMatchObject({ stderr: expect.stringContaining('no binary for'), code: 1 })
  })

  test('pairdd holds no binary, and finds the one in its optional dependency', async () => {
    const installed = join(cwd, 'node_modules/pairdd')
    const manifest = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'))

    expect(manifest.optionalDependencies).toEqual({ [platformPackage]: version })
    expect(readdirSync(join(installed, 'dist')).filter((name) => name.endsWith('.node'))).toEqual([])
    expect((await count()).stdout).toBe(COUNTS)
    expect(await succeed(tool('publint'), ['--strict', join(out, `pairdd-${version}.tgz`)])).toContain('All good')
  })

  test('a binary of another version, or none, gets an error that says what to do', async () => {
    const installed = join(cwd, 'node_modules', platformPackage)

    writeFiles(installed, { 'package.json': '{ "version": "0.0.1" }' })
    expect((await count()).stderr).toContain(`${platformPackage} is version 0.0.1, but pairdd is ${version}`)

    rmSync(installed, { recursive: true })
    expect((await count()).stderr).toMatch(/is missing.*Delete node_modules and package-lock\.json.*ENGINE_MISSING/s)
  })
})

describe('a git URL, with npm 12', () => {
  const cwd = project('git')

  beforeAll(async () => {
    // The working tree and not HEAD: what is built lands in the shared cache, and must match the sources beside it.
    const repository = join(home, 'repository')
    const files = await succeed('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: root })
    for (const file of files.split('\0').filter((file) => file !== '' && existsSync(join(root, file)))) {
      cpSync(join(root, file), join(repository, file))
    }
    const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false']
    for (const args of [['init'], ['add', '.'], ['commit', '--message', 'Snapshot']]) {
      await succeed('git', [...identity, ...args], { cwd: repository })
    }
    // Our own crates are compiled afresh. Their dependencies, which take minutes, come from the checkout's build.
    const env = { CARGO_TARGET_DIR: resolve(root, process.env.CARGO_TARGET_DIR ?? 'target') }
    await succeed(nodeBinary(24), [NPM_12, ...INSTALL, '--allow-git=root', `git+file://${repository}`], { cwd, env })
  }, 1_200_000)

  worksOn(NODES, cwd)
})
