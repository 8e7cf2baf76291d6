import assert from 'node:assert/strict'
import { setImmediate } from 'node:timers/promises'
import { describe, test } from 'vitest'
import { ship } from '../../dist/closure/index.js'
import { valueMap } from '../../dist/codec/index.js'
import {
  collectionAccumulator,
  customAccumulator,
  doubleAccumulator,
  longAccumulator,
} from '../../dist/shared/accumulator.js'
import { Broadcast, onBroadcastDropped } from '../../dist/shared/broadcast.js'
import { DRIVER_ONLY } from '../../dist/shared/driver-only.js'
import { commitUpdates, inTask, TaskScope } from '../../dist/shared/task-scope.js'
import { assertShips, runRemotely, type Step, script } from '../closure/remote'

/** Runs `body` as a successful task on the driver. */
function asTask(body: () => unknown): void {
  const scope = new TaskScope(false)
  scope.run(body)
  commitUpdates(structuredClone(scope.finish()))
}

describe('a broadcast', () => {
  test('is a real copy from when it was made, and leaves the original alone', () => {
    const original = { list: [1], map: new Map([['a', new Set([new Date(5)])]]), bytes: Buffer.from('a') }
    const shared = new Broadcast(original)
    assert.deepEqual(shared.value, original)
    assert.deepEqual(structuredClone(shared.value.map), original.map)
    original.list.push(2)
    assert.deepEqual(shared.value.list, [1])
  })

  test.each([undefined, null, 7, 'text'])('may be %s', async (value) => {
    const shared = new Broadcast(value)
    assert.equal(shared.value, value)
    await assertShips(() => shared.value)
  })

  test('is not part of the closure, however large it is', async () => {
    const shared = new Broadcast(Array.from({ length: 3_000_000 }, (_, i) => i))
    const lookup = (x: number) => shared.value[x * 1000]
    const shipped = ship([lookup])
    assert.ok(shipped.ok && shipped.closure.graph.cells.length < 20)
    assert.deepEqual(shipped.closure.broadcasts, [shared.id])
    await assertShips(lookup)
    await assertShips((x: number) => shared.value.length - x)
  })

  test('keeps classes, functions, other broadcasts and keys that compare by value', async () => {
    class Rate {
      constructor(readonly k: number) {}
      of(x: number) {
        return x * this.k
      }
    }
    const inner = new Broadcast([4])
    const shared = new Broadcast({
      rate: new Rate(2),
      f: (x: number) => -x,
      inner,
      byPair: valueMap([[[1, 2], 'hit']]),
    })
    await assertShips((x: number) => {
      const { rate, f, inner, byPair } = shared.value
      return [rate.of(x), rate instanceof Rate, f(x), inner.value[0], byPair.get([x, 2])]
    })
  })

  test.each([
    'b.value.n = 1',
    'b.value.list.push(1)',
    'delete b.value.n',
    'b.value.map.set(1, 1)',
    'b.value.bytes[0] = 9',
  ])('refuses %s on the driver, in strict and in sloppy code, and on a worker', async (write) => {
    const value = { n: 0, list: [1], map: new Map(), bytes: new Uint8Array(1) }
    const shared = new Broadcast(value)
    const writer = (source: string) => script<(b: unknown) => Step & (() => void)>(source)(shared)
    assert.throws(() => asTask(writer(`return (b) => () => { ${write} }`)), /broadcast value is read-only/)
    assert.throws(
      () => asTask(writer(`'use strict'; return (b) => () => { ${write} }`)),
      /broadcast value is read-only/,
    )
    assert.ok(!ship([writer(`return (b) => () => { ${write} }`)]).ok)

    const { violation, error, updates } = await runRemotely([
      writer(`return (c) => () => { const [b] = [c]; ${write} }`),
    ])
    assert.ok(violation ?? error ?? updates.failure)
    await assertShips(() => shared.value)
    assert.deepEqual(shared.value, value)
  })

  test('cannot hold an RDD', () => {
    const rdd = Object.create({ [DRIVER_ONLY]: 'an RDD' })
    assert.throws(() => new Broadcast({ rdds: [rdd] }), { code: 'INVALID_ARGUMENT', message: /an RDD/ })
  })

  test('can be read after unpersist but not after destroy, and the workers hear of both', () => {
    const dropped: number[] = []
    const stop = onBroadcastDropped((id) => dropped.push(id))
    const shared = new Broadcast([1])
    shared.unpersist()
    assert.deepEqual(shared.value, [1])
    shared.destroy()
    stop()
    assert.throws(() => shared.value, { code: 'BROADCAST_DESTROYED' })
    assert.deepEqual(dropped, [shared.id, shared.id])
  })
})

describe('an accumulator', () => {
  test('of each kind gathers what a worker adds, once it is committed', async () => {
    const long = longAccumulator('long')
    const double = doubleAccumulator()
    const list = collectionAccumulator<unknown>()
    const seen = customAccumulator({
      zero: new Set<number>(),
      add: (set, x: number) => set.add(x % 2),
      merge: (a, b) => new Set([...a, ...b]),
    })
    const { updates, violation } = await runRemotely([
      (x: number) => [long.add(x), double.add(x / 2), list.add([x]), seen.add(x)],
    ])
    assert.deepEqual([violation, long.value], [undefined, 0])
    commitUpdates(updates)
    assert.deepEqual([long.name, long.value, long.sum, long.count, long.avg], ['long', 6, 6, 4, 1.5])
    assert.deepEqual([double.value, list.value, seen.value], [3, [[0], [1], [2], [3]], new Set([0, 1])])
    seen.reset()
    assert.deepEqual(seen.value, new Set())
  })

  test('counts an addition outside a task at once, and a failed task never', () => {
    const total = longAccumulator()
    total.add(1)
    const failed = new TaskScope(false)
    failed.run(() => total.add(10))
    failed.finish()
    asTask(() => total.add(100))
    assert.equal(total.value, 101)
  })

  test('cannot be read or reset in a task', async () => {
    const total = longAccumulator('rows')
    for (const use of [() => total.value, () => total.avg, () => total.reset()]) {
      assert.throws(() => asTask(use), { code: 'NOT_ALLOWED_IN_TASK', message: /'rows'/ })
      assert.equal((await runRemotely([use])).error?.code, 'NOT_ALLOWED_IN_TASK')
    }
  })

  test('keeps apart the tasks that interleave on the driver', async () => {
    const total = longAccumulator()
    const scopes = [new TaskScope(true), new TaskScope(true)]
    const tasks = scopes.map((scope, i) =>
      scope.run(async () => {
        for (let round = 0; round < 3; round++) total.add(await setImmediate(10 ** i))
      }),
    )
    await setImmediate()
    assert.equal(inTask(), false)
    await Promise.all(tasks)
    scopes[0].finish()
    commitUpdates(scopes[1].finish())
    assert.equal(total.value, 30)
  })

  test('names what is wrong with its input', () => {
    assert.throws(() => longAccumulator().add(1.5), { code: 'INVALID_ARGUMENT', message: /whole numbers, not 1.5/ })
    assert.throws(() => doubleAccumulator().add('1' as never), /numbers, not '1'/)
    assert.throws(() => customAccumulator({ zero: 0 } as never), { code: 'INVALID_ARGUMENT' })
    const broken = customAccumulator({ zero: 0, add: (_, x: number) => x, merge: () => assert.fail('no merge') })
    assert.throws(() => asTask(() => broken.add(1)), { code: 'USER_FUNCTION_FAILED', message: /no merge/ })
  })
})
