// Functions whose meaning depends on more than their text: what a bundler made of them, and what the built-ins now are.

import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import vm from 'node:vm'
import { buildSync } from 'esbuild'
import { afterAll, describe, expect, test } from 'vitest'
import { compileStep } from '../../dist/compile'
import { evaluate, expectExact, expectRefused, from } from './jobs'

const PAIRDD = path.resolve('dist/index.js')
const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'pairdd-compile-'))
afterAll(() => fs.rmSync(directory, { recursive: true }))

function write(name: string, text: string): string {
  fs.writeFileSync(path.join(directory, name), text)
  return path.join(directory, name)
}

const node = (...args: string[]): unknown => JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }))

/** Code that prints whether `rdd` is native, and its records. */
const REPORT = `rdd.collect().then((records) => console.log(JSON.stringify([rdd.explain().includes('[native]'), records])))`

describe('a function still compiles after', () => {
  write('words.ts', `export const SEPARATOR = ';'\nexport function clean(word: string) { return word.trim() }`)
  write('index.ts', `export * from './words'`)
  const job = `
    import { SparkContext } from ${JSON.stringify(PAIRDD)}
    import * as words from './index'
    import { clean } from './index'
    const rdd = new SparkContext().parallelize([' a ;1', 'b;']).map((line: string) => {
      const orZero = (text: string) => (text === '' ? 0 : Number(text))
      const [name, count] = line.split(words.SEPARATOR)
      if (name === undefined) return null
      return [clean(name), orZero(count)]
    })
    ${REPORT}`
  const expected = [
    true,
    [
      ['a', 1],
      ['b', 0],
    ],
  ]

  test.each(['commonjs', 'module'])('tsx has run it as %s', (type) => {
    write('package.json', JSON.stringify({ type }))
    expect(node('--import', 'tsx', write('job.ts', job))).toEqual(expected)
  })

  test('esbuild has bundled and minified it', () => {
    const outfile = path.join(directory, 'bundle.cjs')
    const entryPoints = [write('entry.ts', job)]
    buildSync({
      entryPoints,
      outfile,
      bundle: true,
      minify: true,
      keepNames: true,
      platform: 'node',
      external: [PAIRDD],
    })
    expect(node(outfile)).toEqual(expected)
  })

  test('tsc has put its imports behind getters, and called them as `(0, module.f)(x)`', () => {
    const f = evaluate(`
      const inner = { twice: (x) => 2 * x }, words_1 = {}
      ;((o, m, k) => Object.defineProperty(o, k, { get: function () { return m[k] } }))(words_1, inner, 'twice')
      return (x) => (0, words_1.twice)(x)`)
    return expectExact(f, [1, 2])
  })
})

describe('a name means what it does where the function was written', () => {
  test.each([
    'const Math = { max: (a, b) => a + b }; return (x) => Math.max(x, 1)',
    'const Number = (x) => [x]; return (x) => Number(x)',
    'const undefined = 3; return (x) => x === undefined',
    'const { floor: ceil } = Math; return (x) => ceil(x)',
    'return (NaN) => NaN + 1',
  ])('%s', (code) => expectExact(evaluate(code), [2.5, 3]))

  test('in another realm', () => {
    expectRefused(from([1]).map(vm.runInNewContext('Math.abs = () => 0; (x) => Math.abs(x)')), 'another realm')
  })
})

describe('a patched built-in is not compiled as the original', () => {
  const arrayIterator = Object.getPrototypeOf([].values())

  test.each<[string, object, PropertyKey, string]>([
    ['String.prototype.trim', String.prototype, 'trim', '(x) => x.trim()'],
    ['String.prototype.size', String.prototype, 'size', '(x) => x.size'],
    ['String.prototype.size', String.prototype, 'size', '(x) => x[0][x[1]]'],
    ['String.prototype[Symbol.split]', String.prototype, Symbol.split, `(x) => x.split(',')`],
    ['Number.prototype.toFixed', Number.prototype, 'toFixed', '(x) => x.toFixed(1)'],
    ['Array.prototype.toJSON', Array.prototype, 'toJSON', 'JSON.stringify'],
    ['Array.prototype[Symbol.iterator]', Array.prototype, Symbol.iterator, '([a]) => a'],
    ['ArrayIterator.prototype.next', arrayIterator, 'next', '(x) => [...x]'],
    ['RegExp.prototype.exec', RegExp.prototype, 'exec', '(x) => /a/.test(x)'],
    ['RegExp.prototype[Symbol.match]', RegExp.prototype, Symbol.match, '(x) => x.match(/a/)'],
    ['Set.prototype.has', Set.prototype, 'has', '(x) => seen.has(x)'],
    ['Object.prototype.price', Object.prototype, 'price', '(x) => x.price'],
  ])('%s', (name, holder, key, source) => {
    const fn = evaluate(`const seen = new Set(); return ${source}`)
    const compile = () => compileStep({ kind: 'map', f: { fn, operation: 'map', site: '', written: fn } })
    expect(compile().ok).toBe(true)
    const original = Object.getOwnPropertyDescriptor(holder, key)
    const value = new Proxy(original?.value ?? (() => []), {})
    Object.defineProperty(holder, key, { value, configurable: true })
    const patched = compile()
    if (original) Object.defineProperty(holder, key, original)
    else Reflect.deleteProperty(holder, key)
    expect(patched).toEqual({ ok: false, reason: `depends on \`${name}\`, which has been patched` })
    expect(compile().ok).toBe(true)
  })

  test.each([
    ['String.prototype.toUpperCase = function () { return this + "!" }', '(x) => x.toUpperCase()', 'a!'],
    ['Number.isNaN = isNaN', '(x) => Number.isNaN(x)', true],
    ['Math.abs = (x) => [x]', '(x) => Math.abs(x)', ['a']],
  ])('even if patched before pairdd was loaded: %s', (patch, source, expected) => {
    const script = `${patch}
      const { SparkContext } = require(${JSON.stringify(PAIRDD)})
      const rdd = new SparkContext().parallelize(['a']).map(${source})
      ${REPORT}`
    expect(node(write('patched.cjs', script))).toEqual([expect.any(Boolean), [expected]])
  })
})
