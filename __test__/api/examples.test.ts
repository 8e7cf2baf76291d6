// Runs the examples in the doc comments and the guides. In an example, `expression // value` states a result.

import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { transformSync } from 'esbuild'
import * as pairdd from 'pairdd'
import { expect, onTestFinished, test } from 'vitest'
import { ownContext, scratchDirectory } from '../support/api'

const root = join(__dirname, '..', '..')
const SOURCES = [
  'api/rdd',
  'api/context',
  'lineage/storage-level',
  'operators/range-partitioner',
  'shared/accumulator',
  'shared/broadcast',
  'attachments/spark-files',
]
const GUIDES = ['docs/guide.md', 'docs/spark.md', 'docs/monitoring.md', 'docs/sources.md']
/** These need a server or Spark, so they are compiled and not run. */
const ONLY_COMPILED = [
  'SparkContext.cassandraTable',
  'SparkContext.hbaseTable',
  'SparkContext.hadoopFile',
  'SparkContext.newAPIHadoopFile',
  'SparkContext.hadoopRDD',
  'SparkContext.newAPIHadoopRDD',
  'RDD.saveToCassandra',
  'RDD.saveToHBase',
  'RDD.saveAsHadoopFile',
  'RDD.saveAsNewAPIHadoopFile',
  'RDD.saveAsHadoopDataset',
  'RDD.saveAsNewAPIHadoopDataset',
]
const RESULT = /^(\s*)(\S.*?) \/\/ (.+)$/gm

/** Each example, named for the class and member that it documents. */
function examplesInSource(file: string): [name: string, code: string][] {
  let owner = ''
  const source = readFileSync(join(root, 'ts', `${file}.ts`), 'utf8')
  const documented = /\/\*\*((?:(?!\*\/).)*)\*\/\s*(export (?:class|const) |get )?([\w.[\]]+)/gs
  return [...source.matchAll(documented)].flatMap(([, comment, keyword, name]) => {
    if (keyword?.startsWith('export')) owner = name
    const code = comment.split('@example\n')[1]?.replace(/^ *\* ?/gm, '')
    return code ? [[name === owner ? name : `${owner}.${name}`, code]] : []
  })
}

function examplesInGuide(file: string): [name: string, code: string][] {
  const blocks = readFileSync(join(root, file), 'utf8').matchAll(/^```ts\n(.*?)^```/gms)
  return Array.from(blocks, ([, code], index) => [`${file} #${index + 1}`, code.replace(/^import .*$/gm, '')])
}

const examples = [...SOURCES.flatMap(examplesInSource), ...GUIDES.flatMap(examplesInGuide)]

test('every public method and property has an example that uses it', () => {
  const documented = new Map(examples)
  for (const { name: owner, prototype } of [pairdd.RDD, pairdd.SparkContext]) {
    for (const name of Object.getOwnPropertyNames(prototype).filter((each) => each !== 'constructor')) {
      expect(documented.get(`${owner}.${name}`) ?? '', `${owner}.${name}`).toMatch(new RegExp(`\\.${name}\\b`))
    }
  }
  expect(documented.get('RDD.[Symbol.asyncIterator]')).toContain('for await')
})

test('the page for Spark users names every public method and property', () => {
  const page = readFileSync(join(root, 'docs', 'spark.md'), 'utf8')
  const names = [pairdd.RDD, pairdd.SparkContext].flatMap(({ prototype }) => Object.getOwnPropertyNames(prototype))
  expect(names.filter((name) => name !== 'constructor' && !page.includes(`\`${name}\``))).toEqual([])
})

const runnable = examples.filter(([name]) => !ONLY_COMPILED.includes(name))

test.each(runnable)('the example of %s gives what it says', async (_, code) => {
  expect(code).toMatch(new RegExp(RESULT.source, 'm'))
  process.chdir(scratchDirectory())
  onTestFinished(() => process.chdir(root))
  const scope = { ...pairdd, sc: ownContext(), readFileSync, writeFileSync, assert }
  const checked = `return async () => {{\n${code.replace(RESULT, '$1assert.deepEqual($2, $3)')}\n}}`
  const script = new Function(...Object.keys(scope), `'use strict'\n${transformSync(checked, { loader: 'ts' }).code}`)
  await script(...Object.values(scope))()
})

test('the examples compile in strict mode', () => {
  const directory = scratchDirectory()
  mkdirSync(join(directory, 'node_modules'))
  symlinkSync(root, join(directory, 'node_modules', 'pairdd'), 'junction')
  symlinkSync(join(root, 'node_modules', 'acorn'), join(directory, 'node_modules', 'acorn'), 'junction')
  const program = [
    "import { readFileSync, writeFileSync } from 'node:fs'",
    `import { ${Object.keys(pairdd).filter((name) => /^[A-Z]/.test(name))} } from 'pairdd'`,
    'declare const sc: SparkContext',
    ...examples.map(([name, code]) => `// ${name}\n{\n${code}\n}`),
  ]
  writeFileSync(join(directory, 'examples.mts'), program.join('\n'))
  const compilerOptions = { typeRoots: [join(root, 'node_modules', '@types')] }
  const config = { extends: join(__dirname, 'types', 'tsconfig.json'), compilerOptions, include: ['*.mts'] }
  writeFileSync(join(directory, 'tsconfig.json'), JSON.stringify(config))

  const tsc = join(root, 'node_modules', 'typescript', 'bin', 'tsc')
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', directory], { encoding: 'utf8' })
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' })
})
