import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import path, { extname } from 'node:path'
import * as querystring from 'node:querystring'
import * as threads from 'node:worker_threads'
import * as acorn from 'acorn'
import fc from 'fast-check'
import { describe, test, vi } from 'vitest'
import { ship } from '../../dist/closure/index.js'
import { parseFunction } from '../../dist/closure/parse.js'
import { readCaptures } from '../../dist/closure/scopes.js'
import { valueMap } from '../../dist/codec/index.js'
import { PairddError } from '../../dist/common/errors.js'
import { DRIVER_ONLY } from '../../dist/shared/driver-only.js'
import { assertRefused, assertShips, runRemotely, type Step, script } from './remote'

describe('reading a function', () => {
  test.each([
    ['(a, { b = c, [d]: e }, ...f) => a + b + e + f + g', 'c d g'],
    ['(x) => { { let a } { var b } for (const c of x) c; return [a, b, c] }', 'a c'],
    ['(x) => { try { a } catch ({ b }) { b } out: for (;;) break out; return { c, d: x.e, [f]: 1 } }', 'a c f'],
    ['(x = a) => { var a; return (function b() { return b + arguments[0] + c })() }', 'a c'],
    ['(x) => { switch (a) { case 1: let a } }', 'a'],
    ['class A extends Map { c = d; static e() { return A } }', 'Map d'],
    ['({ async *m(x) { yield a } }).m', 'a'],
  ])('%s has the free names %s', (source, names) => {
    assert.equal(
      parseFunction(script(`return ${source}`))
        ?.freeNames.toSorted()
        .join(' '),
      names,
    )
  })

  test('captures are the current values, the nearest first, and leave no global behind', () => {
    const globals = Reflect.ownKeys(globalThis)
    const [f, set] = script<[Step, Step]>(
      'let a = 1, b = 2; const g = () => a; { let a = {}; return [() => a + b + Math, (v) => { b = v }] }',
    )
    set(5 as never)
    assert.deepEqual(
      readCaptures(f, ['a', 'b', 'Math']),
      new Map<string, unknown>([
        ['a', {}],
        ['b', 5],
      ]),
    )
    assert.deepEqual(Reflect.ownKeys(globalThis), globals)
  })
})

describe('what a function captures reaches a worker', () => {
  test('any data arrives as it was', async () => {
    const anything = fc.anything({
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      withNullPrototype: true,
    })
    await fc.assert(
      fc.asyncProperty(anything, (value) => assertShips(() => value ?? null, [0])),
      { seed: 7, numRuns: 150 },
    )
  })

  test.each([
    [
      'sparse arrays and match results',
      'const a = [1, , 3], m = /(?<n>b)/.exec("ab"); return (x) => [1 in a, a.length, m.index, m.groups.n]',
    ],
    [
      'a cycle, and a list 50,000 deep',
      'let l = null; for (let i = 0; i < 5e4; i++) l = { next: l }; const c = { l }; c.c = c; return () => { let n = 0; for (let p = c.c.c.l; p; p = p.next) n++; return n }',
    ],
    [
      'views of one buffer',
      'const b = Buffer.from("abcd"), v = new DataView(b.buffer, b.byteOffset, 4); return (x) => [b.toString(), v.getUint8(x), b.buffer === v.buffer]',
    ],
    [
      'a regular expression with flags',
      'const r = /[a-c]/gi; return () => { let n = 0; r.lastIndex = 0; while (r.exec("AbXc")) n++; return n }',
    ],
    [
      'mutually recursive helpers',
      'function even(n) { return n === 0 || odd(n - 1) } function odd(n) { return n !== 0 && even(n - 1) } return (x) => even(x)',
    ],
    ['a named function expression', 'return function fact(n) { return n < 2 ? 1 : n * fact(n - 1) }'],
    [
      'closures of one source with different variables',
      'const add = (n) => (x) => x + n, fs = [add(1), add(10)]; return (x) => fs.map((f) => f(x))',
    ],
    [
      'a table of functions',
      'const ops = { a: (x) => x + 1, b(x) { return this.a(x) * 2 } }; return (x) => ops[x % 2 ? "a" : "b"](x)',
    ],
    [
      'generators and async functions',
      'function* upTo(n) { for (let i = 0; i < n; i++) yield i } const twice = async (x) => 2 * x; return async (x) => [...upTo(await twice(x))]',
    ],
    [
      'fields, names and lengths of functions',
      'const f = (a, b) => 1; f.scale = [3]; return (x) => [f.name, f.length, f.scale[0] * x]',
    ],
    ['a setting that is absent', 'const { limit } = {}; return (x) => Math.min(x, limit ?? 2)'],
    ['a library with its own `undefined`', 'var undefined; return (x) => [x, undefined]'],
    [
      'a library that is a function with members',
      'let calls = 0; const _ = () => calls++; _.twice = (x) => 2 * x; return (x) => _.twice(x)',
    ],
    ['getters', 'const o = { w: 2, get twice() { return this.w * 2 } }; return (x) => o.twice + x'],
    [
      'a class with a parent, statics, accessors and super',
      `
      class A { static made = "A"; tag = this.constructor.made; constructor(n) { this.n = n } area() { return this.n } static of(n) { return new this(n) } }
      class B extends A { static made = "B"; area() { return super.area() * 2 } get half() { return this.n / 2 } static of(n) { return super.of(n + 1) } *[Symbol.iterator]() { yield this.n } }
      const one = new B(1); return (x) => [B.of(x).area(), B.of(x).tag, one.half, one instanceof A, [...one], B.name]`,
    ],
    [
      'a class whose static code must not run again',
      'let runs = 0; class A { static id = ++runs; static { runs++ } } return () => [A.id, runs]',
    ],
    [
      'constructor functions',
      'function A(n) { this.n = n; this.k = 5 } A.prototype.k = 0; A.prototype.get = function () { return this.n + this.k }; function B(n) { A.call(this, n) } B.prototype = Object.create(A.prototype); return (x) => new B(x).get()',
    ],
    [
      'a subclass of Error',
      'class Bad extends Error { code = 7 } return (x) => { try { throw new Bad("no") } catch (e) { return [e.message, e.code, e instanceof Error] } }',
    ],
    [
      'an instance with a method that cannot be shipped and is not called',
      'let n = 0; class A { k = 2; times(x) { return x * this.k } bump() { n++ } } const a = new A(); return (x) => a.times(x)',
    ],
    [
      'only the named members of an object',
      'const o = { rate: 2, db: new WeakMap(), inner: { n: 1, p: Promise.resolve() }, f(x) { return x * this.rate } }; return (x) => { const { inner } = o; return o.f(x) + inner.n + (0, o.f).length }',
    ],
    [
      'a namespace of getters',
      'const from = { f: (x) => x + 1, db: new WeakMap() }, ns = {}; for (const key in from) Object.defineProperty(ns, key, { get: () => from[key] }); return (x) => (0, ns.f)(x)',
    ],
    [
      'require of a built-in',
      'const { sep } = require("path"), os = require("os"); return (x) => require("node:path").join("a", sep, os.EOL + x)',
    ],
    [
      'Node globals',
      'return (x) => [Buffer.from("a" + x).toString("hex"), new URL("http://a/b").pathname, new TextEncoder().encode("a"), structuredClone([x]), typeof window, typeof performance.now(), typeof setTimeout]',
    ],
    [
      'a clone of a captured object, changed',
      'const base = { a: [1] }; return (x) => { const o = structuredClone(base), p = { ...base }; o.a.push(x); p.b = x; return [o, p] }',
    ],
    [
      'the naming helper of a transpiler',
      'var def = Object.defineProperty, name = (f, value) => def(f, "name", { value }); return (x) => name((n) => n >> 1, "half")(x)',
    ],
    ['comments and parentheses around a body', 'return (x) => /* => */ ({ f: (y) => (z) => y + z }).f(x)(1) // end'],
  ])('%s', (_name, source) => assertShips(script(source)))

  test('built-in modules, however they were imported', async () => {
    await assertShips((x: number) => [
      extname(`a.${x}`),
      path.posix.join('a', 'b'),
      querystring.escape('a b'),
      createHash('md5').update('a').digest('hex'),
    ])
    await assertShips(async () => (await readFile('package.json')).length, [0])
    assert.deepEqual((await runRemotely([() => threads.isMainThread], [0])).results, [false])
  })

  test('a function from a package', () => assertShips((x: number) => acorn.isIdentifierStart(x + 63)))

  test('the environment as it is when the job runs', async () => {
    vi.stubEnv('PAIRDD_TEST_VALUE', 'late')
    await assertShips(() => process.env.PAIRDD_TEST_VALUE)
    const byPlatform: Record<string, number> = { [process.platform]: 1, other: 2 }
    await assertShips(() => [process.pid + 1, process.arch.toUpperCase(), process.versions.node.split('.')[0]])
    await assertShips(() => [byPlatform[process.platform], process.version.length, typeof process.ppid])
    vi.unstubAllEnvs()
  })

  test('a global defined at a prompt', async () => {
    vi.stubGlobal('triple', script('return (x) => 3 * x'))
    await assertShips(script('return (x) => triple(x)'))
    vi.unstubAllGlobals()
  })

  test('a Map that compares keys by value still does', () => {
    const counts = valueMap([[[1, 'a'], 5]])
    return assertShips((x: number) => counts.get([x, 'a']))
  })

  test('the functions of a stage share what they capture', () => {
    const missing = { missing: true }
    return assertShips([(x: number) => (x % 2 ? missing : { missing: true }), (found: object) => found === missing])
  })

  test("pairdd's own errors keep their class", async () => {
    const fail = () => {
      throw new PairddError('NOT_A_PAIR', 'no')
    }
    assert.equal((await runRemotely([fail])).error?.code, 'NOT_A_PAIR')
  })

  test('records keep the methods of a class that no function names, with its variables as they are now', async () => {
    let scale = 2
    class Point {
      constructor(readonly x: number) {}
      scaled() {
        return new Point(this.x * scale)
      }
    }
    await assertShips((point: Point) => point.scaled(), [new Point(1)])
    scale = 3
    await assertShips((point: Point) => point.scaled(), [new Point(1)])
  })

  test('a class of records that cannot be shipped troubles only a stage that calls it', async () => {
    const Logged = script<new () => object>('const log = []; return class { note() { log.push(1) } }')
    await assertShips(() => ({ note: 1 }).note, [new Logged()])
    assert.match((await runRemotely([script('return (r) => r.note()')], [new Logged()])).violation ?? '', /note/)
  })
})

describe('what cannot reach a worker is named', () => {
  test.each([
    ['return new (class { f = (x) => this.k })().f', /`this`/],
    ['return function (x) { return this.k }', /`this`/],
    ['class A { #k = 1; k() { return this.#k } } const a = new A(); return () => a.k()', /`a`.*private/],
    ['const bound = Math.max.bind(null, 1); return (x) => bound(x)', /bound/],
    ['const seen = new WeakMap(); return (x) => seen.has(x)', /`seen`.*WeakMap/],
    ['const tag = Symbol(); return (x) => x === tag', /`tag`.*symbol/],
    ['const o = { later: Promise.resolve() }; return () => o.later', /`o.later`.*Promise/],
    ['const socket = new (require("net").Socket)(); return (x) => socket.write(x)', /`socket`.*Socket/],
    ['const p = new Proxy({}, {}); return (x) => p.a', /`p`.*Proxy/],
    ['const a = new Int32Array(new SharedArrayBuffer(4)); return () => a[0]', /shared memory/],
    ['return (x) => process.stdout.write(x)', /process\.stdout/],
    ['return (x) => x + later; const later = 1', /`later`|inspector/],
    ['return (x) => eval(x)', /eval/],
    ['return (x) => require("./other")', /require/],
    ['function f(n) { return n && f(n - 1) } const g = f; f = (n) => 7; return (x) => g(x)', /calls itself/],
    ['const big = new Array(3e6).fill(0); return (x) => big[x]', /`big`.*broadcast/],
    [
      'let f = (x) => x; for (let i = 0; i < 1100; i++) { const g = f; f = (x) => g(x) } return f',
      /more than 1000 functions/,
    ],
  ])('%s', (source, reason) => assertRefused(script(source), reason))

  test('the index says which function it was', () => {
    const seen = new WeakSet()
    const shipped = ship([(x: number) => x, (x: object) => seen.has(x)])
    assert.equal(!shipped.ok && shipped.index, 1)
  })

  test('a patched built-in, but only for a function that may use it', async () => {
    const random = script('return () => Math.random()')
    const spy = vi.spyOn(Math, 'random')
    assertRefused(random, /Math\.random/)
    await assertShips(script('return (x) => Math.abs(x)'))
    spy.mockRestore()
    assert.ok(ship([random]).ok)

    const exists = vi.spyOn(script<typeof import('node:fs')>('return require("fs")'), 'existsSync')
    assertRefused(script('const fs = require("fs"); return (x) => fs.existsSync(x)'), /fs\.existsSync/)
    exists.mockRestore()

    Reflect.set(String.prototype, 'shout', () => '!')
    assertRefused(script('return (s) => s.shout()'), /String\.prototype\.shout/)
    Reflect.deleteProperty(String.prototype, 'shout')
  })

  test('capturing an RDD is an error, and holding one in an unused field is not', async () => {
    const rdd = Object.create({ [DRIVER_ONLY]: 'an RDD', count: () => 1 })
    const job = { rdd, rate: 2 }
    assert.throws(() => ship([() => rdd.count()]), { code: 'NOT_ALLOWED_IN_TASK', message: /`rdd`, an RDD/ })
    assert.throws(() => ship([() => job.rdd.count()]), { code: 'NOT_ALLOWED_IN_TASK', message: /`job.rdd`/ })
    await assertShips((x: number) => x * job.rate)
  })
})

describe('sloppy code keeps its meaning, or goes to the driver', () => {
  test.each([
    'return (x) => { if (x) { function f() {} } return typeof f }',
    'return function (x) { arguments[0] = 9; return x }',
    'return (x) => 010 + x',
    'return (x) => { with (Math) return abs(x) }',
    'return (x) => { undeclared = x }',
  ])('%s is refused', (source) => assertRefused(script(source), /./))

  test.each([
    'return (x) => { const o = Object.freeze({ a: 1 }); o.a = 2; return o.a }',
    'return (x) => (function () { return typeof this })()',
    'return (x) => { x.field = 1; return x }',
  ])('%s is sent back', async (source) => {
    assert.ok((await runRemotely([script(source)])).violation)
  })
})
