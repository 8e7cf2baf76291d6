import { readdirSync } from 'node:fs'
import { StorageLevel, type StorageLevelName } from 'pairdd'
import { describe, expect, test } from 'vitest'
import {
  expectFailure,
  expectRefusal,
  freshContext,
  local,
  MANY,
  ownContext,
  scratchDirectory,
  upTo,
  wrong,
} from '../support/api'

/** An RDD of `n` numbers, and how many have been computed. */
function counted(n = 6) {
  const sc = freshContext()
  const calls = sc.longAccumulator()
  const numbers = sc.range(0, n, 1, 3).map((each) => {
    calls.add(1)
    return each
  })
  sc.setCheckpointDir(scratchDirectory())
  return { sc, numbers, calls }
}

describe('persist', () => {
  test('cache is lazy, returns the same RDD, and computes it once until unpersist', async () => {
    const { numbers, calls } = counted()
    expect(numbers.cache()).toBe(numbers)
    expect([numbers.getStorageLevel(), calls.value]).toEqual([StorageLevel.MEMORY_ONLY, 0])
    expect([await numbers.count(), await numbers.map((n) => n * 2).sum(), calls.value]).toEqual([6, 30, 6])

    expect(numbers.unpersist().getStorageLevel()).toBe(StorageLevel.NONE)
    await numbers.count()
    await numbers.count()
    expect(calls.value).toBe(18)
  })

  test.each(Object.keys(StorageLevel).filter((name) => name !== 'NONE'))('%s keeps the records', async (name) => {
    const { numbers, calls } = counted()
    numbers.persist(name as StorageLevelName)
    expect([await numbers.collect(), await numbers.collect(), calls.value]).toEqual([upTo(6), upTo(6), 6])
  })

  test('another level is refused until unpersist', () => {
    const { numbers } = counted()
    numbers.persist(StorageLevel.NONE).cache().cache()
    expectRefusal(() => numbers.persist(StorageLevel.DISK_ONLY), /MEMORY_ONLY already.*unpersist/)
    expect(numbers.unpersist().persist(StorageLevel.DISK_ONLY).getStorageLevel()).toBe(StorageLevel.DISK_ONLY)
    for (const level of ['MEMORY', 'name', 1, null]) expectRefusal(() => numbers.persist(wrong(level)), /StorageLevel/)
  })

  test('changing a record does not change the cache', async () => {
    const kept = counted()
      .numbers.map((n) => ({ n }))
      .cache()
    await kept.foreach((record) => record.n++)
    for (const record of await kept.collect()) record.n++
    expect(await kept.map(({ n }) => n).collect()).toEqual(upTo(6))
  })

  local.test('the context lists what is persisted', () => {
    const { sc, numbers } = counted()
    expect(sc.getPersistentRDDs().size).toBe(0)
    expect([...numbers.cache().context.getPersistentRDDs().keys()]).toEqual([numbers.id])
    expect(numbers.unpersist().context.getPersistentRDDs().size).toBe(0)
  })
})

describe.each(['checkpoint', 'localCheckpoint'] as const)('%s', (method) => {
  test.each([2, MANY])('only marks, and the next action cuts the lineage (%d records)', async (n) => {
    const { numbers, calls } = counted(n)
    const partitions = await numbers.glom().collect()
    calls.reset()
    const child = numbers[method]().map((each) => each + 1)
    expect([numbers.isCheckpointed(), numbers.getCheckpointFile(), calls.value]).toEqual([false, undefined, 0])

    expect(await child.first()).toBe(1)

    expect([numbers.isCheckpointed(), child.isCheckpointed()]).toEqual([true, false])
    expect(child.toDebugString()).not.toContain('RangeRDD')
    expect([await numbers.glom().collect(), calls.value]).toEqual([partitions, n])
  })

  test('keeps the partitioner, and the partition of every key', async () => {
    const placed = counted(30)
      .numbers.keyBy((n) => n % 13)
      .groupByKey(12)
      [method]()
    const { partitioner } = placed
    expect([await placed.lookup(11), await placed.lookup(12)]).toEqual([[[11, 24]], [[12, 25]]])
    expect(await placed.join(placed).count()).toBe(13)
    expect(placed.partitioner).toBe(partitioner)
  })

  test('is made once for jobs that run together, even if the first is cancelled', async () => {
    const { numbers, calls } = counted()
    numbers[method]()
    const controller = new AbortController()
    const [cancelled, ...others] = [numbers.count({ signal: controller.signal }), numbers.count(), numbers.sum()]
    controller.abort()
    await expectFailure(cancelled, 'CANCELLED')
    expect(await Promise.all(others)).toEqual([6, 15])
    expect(calls.value).toBe(6)
  })

  test('is tried again after a failure', async () => {
    let text = '{'
    const parsed = counted(1)
      .numbers.map(() => JSON.parse(text))
      [method]()
    await expectFailure(parsed.collect(), 'USER_FUNCTION_FAILED')
    expect(parsed.isCheckpointed()).toBe(false)
    text = '7'
    expect([await parsed.collect(), parsed.isCheckpointed()]).toEqual([[7], true])
  })

  test('works on an RDD with no partitions, and outlasts unpersist', async () => {
    const { sc, numbers, calls } = counted()
    expect(await sc.emptyRDD()[method]().collect()).toEqual([])
    await numbers.cache()[method]().count()
    expect([await numbers.unpersist().collect(), calls.value]).toEqual([upTo(6), 6])
  })
})

test('checkpoint needs a directory and writes there; localCheckpoint has no file', async () => {
  expectRefusal(() => ownContext().range(0, 3).checkpoint(), /setCheckpointDir/)
  const { sc, numbers } = counted()
  const local = numbers.checkpoint().map(String).localCheckpoint()
  await local.count()
  expect(readdirSync(sc.getCheckpointDir() as string)).toEqual([`rdd-${numbers.id}`])
  expect(await sc.objectFile(numbers.getCheckpointFile() as string).collect()).toEqual(upTo(6))
  expect([local.isCheckpointed(), local.getCheckpointFile()]).toEqual([true, undefined])
})

test('an instance of a class survives a local checkpoint, and is refused by one in files', async () => {
  class Box {
    constructor(readonly n: number) {}
  }
  const boxes = () => counted(1).numbers.map((n) => new Box(n))
  expect(await boxes().localCheckpoint().collect()).toStrictEqual([new Box(0)])
  await expectFailure(boxes().checkpoint().collect(), 'NOT_SERIALIZABLE', /class/)
})
