import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import * as threads from 'node:worker_threads'
import { PairddError, type PartitionedSource } from 'pairdd'
import { describe, expect, test, vi } from 'vitest'
import {
  expectFailure,
  expectRefusal,
  ownContext,
  scratchDirectory,
  sharedContext,
  thisLine,
  upTo,
  wrong,
} from '../support/api'
import { startScript } from '../support/process'

const sc = sharedContext()

/** A file that any thread can note events in. */
function newLog(): { note: (line: string) => void; lines: () => string[] } {
  const path = join(scratchDirectory(), 'log')
  writeFileSync(path, '')
  return {
    note: (line) => appendFileSync(path, `${line}\n`),
    lines: () => readFileSync(path, 'utf8').split('\n').slice(0, -1),
  }
}

function listedBy(partitions: () => Iterable<number> | PromiseLike<Iterable<number>>) {
  return sc.fromSource({ partitions, read: (partition) => [[partition]] })
}

describe('reading', () => {
  test('each listed partition is one of the RDD, with its pages in order', async () => {
    const rdd = sc.fromSource({
      name: 'letters',
      partitions: () => new Set([{ from: 1n }, { from: 5n }]),
      async *read({ from }) {
        yield [from, from + 1n]
        yield []
        yield [[from]] as never
      },
    })

    expect(await rdd.glom().collect()).toEqual([
      [1n, 2n, [1n]],
      [5n, 6n, [5n]],
    ])
    expect(rdd.name).toBe('letters')
  })

  test('a source may be an instance of a class, and may have no partitions', async () => {
    class Multiples implements PartitionedSource<number, number> {
      constructor(readonly factors: number[]) {}
      async partitions() {
        return this.factors
      }
      *read(factor: number) {
        yield [factor, factor * this.factors.length]
      }
    }
    const rdd = sc.fromSource(new Multiples([3, 5]))

    expect(rdd.getNumPartitions()).toBe(2)
    expect(await rdd.collect()).toEqual([3, 6, 5, 10])
    expect(await sc.fromSource(new Multiples([])).collect()).toEqual([])
  })

  test('a source can be joined, cached and checkpointed', async () => {
    const own = ownContext()
    own.setCheckpointDir(scratchDirectory())
    const pairs = own.fromSource({ partitions: async () => [1, 2], read: (n) => [[[n, n * n] as const]] }).cache()
    pairs.checkpoint()

    expect(await pairs.join(pairs).sortByKey().values().collect()).toEqual([
      [1, 1],
      [4, 4],
    ])
  })

  test('partitions are read on workers, however little describes them', async () => {
    const rdd = sc.fromSource({ partitions: () => [0, 1], read: () => [[threads.threadId]] })

    expect(new Set([threads.threadId, ...(await rdd.collect())]).size).toBe(3)
  })

  test('a listing that must stay on the driver does not keep the reader there', async () => {
    const connection = new WeakMap([[globalThis, [0, 1]]])
    const rdd = sc.fromSource({ partitions: () => connection.get(globalThis) ?? [], read: (n) => [[n]] })

    expect(rdd.explain()).toContain('[worker] fromSource')
    expect(await rdd.collect()).toEqual([0, 1])
  })

  test('a reader that throws fails the job with the line of fromSource', async () => {
    const read = async function* () {
      yield [1]
      throw new RangeError('lost the cursor')
    }
    const [rdd, line] = [sc.fromSource({ partitions: () => [0], read }), thisLine()]

    const error = await expectFailure(
      rdd.count(),
      'USER_FUNCTION_FAILED',
      new RegExp(`^fromSource at .*${line} failed`),
    )
    expect(error.cause).toEqual(new RangeError('lost the cursor'))
  })

  test.each([['text'], [7], [null], [new Set([1])]])('a page of %s is refused, as it is not an array', async (page) => {
    const rdd = sc.fromSource({ partitions: () => [0], read: () => [wrong(page)] })

    await expectFailure(rdd.count(), 'USER_FUNCTION_FAILED', /fromSource.*must yield pages, each an array/)
  })

  test('what is not a source is refused without being shown', () => {
    expectRefusal(() => sc.fromSource(wrong({ password: 'hunter2' })), /read\(partition\), not 'object'$/)
    expectRefusal(() => sc.fromSource(wrong(undefined)))
    expectRefusal(() => sc.fromSource({ name: wrong(1), partitions: () => [], read: () => [] }), /name/)
  })
})

describe('listing', () => {
  test('the synchronous methods wait for an async listing, which is made once', async () => {
    const { note, lines } = newLog()
    const rdd = listedBy(async () => {
      await sleep(5)
      note('listed')
      return [7, 8, 9]
    })
    expect(lines()).toEqual([])

    expect(rdd.getNumPartitions()).toBe(3)
    expect(rdd.toDebugString()).toMatch(/^\(3\)/)
    expect(rdd.explain()).toContain('[worker] fromSource')
    expect(await rdd.collect()).toEqual([7, 8, 9])
    expect(lines()).toEqual(['listed'])
  })

  test('actions share a listing on the driver, and try again after one that failed', async () => {
    let calls = 0
    const rdd = listedBy(async () => {
      if (++calls === 1) throw new Error('not yet')
      return [1, 2]
    })

    await expectFailure(rdd.count(), 'USER_FUNCTION_FAILED', /fromSource.*not yet/)
    expect(await Promise.all([rdd.count(), rdd.sum()])).toEqual([2, 3])
    expect(await rdd.first()).toBe(1)
    expect(calls).toBe(2)
  })

  test('an action can be cancelled while it lists', async () => {
    const rdd = listedBy(() => new Promise(() => {}))

    await expectFailure(rdd.count({ signal: AbortSignal.timeout(5) }), 'CANCELLED')
  })

  test('a synchronous method throws what the listing threw, and a later one tries again', () => {
    const ready = join(scratchDirectory(), 'ready')
    const rdd = listedBy(async () => {
      if (!existsSync(ready)) throw new PairddError('TABLE_NOT_FOUND', 'no such table')
      return [1]
    })

    expectRefusal(() => rdd.getNumPartitions(), /^no such table$/, 'TABLE_NOT_FOUND')
    writeFileSync(ready, '')
    expect(rdd.getNumPartitions()).toBe(1)
  })

  test('a listing that can never answer fails a synchronous method, and does not hang it', () => {
    const rdd = listedBy(() => new Promise(() => {}))

    expectRefusal(
      () => rdd.getNumPartitions(),
      /fromSource.*exited .* before it gave an answer/,
      'USER_FUNCTION_FAILED',
    )
  })

  test('a listing that must stay on the driver answers a synchronous method only if it is synchronous too', async () => {
    let calls = 0
    expect(listedBy(() => [++calls]).getNumPartitions()).toBe(1)
    const rdd = listedBy(async () => [++calls])

    expectRefusal(() => rdd.getNumPartitions(), /assigns to `calls`.*Await an action/, 'NOT_SERIALIZABLE')
    expect(await rdd.collect()).toEqual([2])
    expect(rdd.getNumPartitions()).toBe(1)
  })

  test('a listing that is not an iterable, or has no end, is refused', async () => {
    const endless = function* () {
      for (;;) yield 0
    }

    await expectFailure(listedBy(() => wrong(4)).count(), 'USER_FUNCTION_FAILED', /must return an array/)
    await expectFailure(listedBy(endless).count(), 'USER_FUNCTION_FAILED', /at most 1000000 partitions/)
  })

  test('a listing that runs out of heap fails a synchronous method, and the process goes on', async () => {
    const { ended } = startScript(
      `const partitions = async () => {
        for (const all = []; ; ) all.push(new Array(1000).fill(0.5))
      }
      try {
        new SparkContext().fromSource({ partitions, read: () => [] }).getNumPartitions()
      } catch (error) {
        console.log(error.code, error.cause.code)
      }`,
      ['--max-old-space-size=32'],
    )

    expect(await ended).toMatchObject({ code: 0, stdout: 'USER_FUNCTION_FAILED ERR_WORKER_OUT_OF_MEMORY\n' })
  })

  test('the process exits although a listing left a timer running on its thread', async () => {
    const { ended } = startScript(`
      const partitions = async () => (setInterval(() => {}, 1000), [1, 2])
      console.log(new SparkContext().fromSource({ partitions, read: () => [] }).getNumPartitions())`)

    expect(await ended).toMatchObject({ code: 0, stdout: '2\n', stderr: '' })
  })
})

describe.each(['async', 'synchronous'])('an endless %s reader is closed', (kind) => {
  function endless() {
    const { note, lines } = newLog()
    const synchronous = function* () {
      try {
        note('opened')
        for (;;) yield [1, 2, 3]
      } finally {
        note('closed')
      }
    }
    const async = async function* () {
      try {
        note('opened')
        for (;;) yield [1, 2, 3]
      } finally {
        await sleep(5)
        note('closed')
      }
    }
    return { rdd: sc.fromSource({ partitions: () => [0], read: kind === 'async' ? async : synchronous }), lines }
  }

  test('before take resolves', async () => {
    const { rdd, lines } = endless()

    expect(await rdd.take(4)).toEqual([1, 2, 3, 1])
    expect(lines()).toEqual(['opened', 'closed'])
  })

  test('before a loop is left', async () => {
    const { rdd, lines } = endless()

    for await (const _ of rdd) break
    expect(lines()).toEqual(['opened', 'closed'])
  })

  test('before a later step fails the job', async () => {
    const { rdd, lines } = endless()

    await expectFailure(rdd.map(() => JSON.parse('{')).count(), 'USER_FUNCTION_FAILED', /^map at/)
    expect(lines()).toEqual(['opened', 'closed'])
  })

  test('when the job is cancelled', async () => {
    const { rdd, lines } = endless()
    const job = rdd.count()
    await vi.waitUntil(() => lines().length > 0, 10_000)

    sc.cancelAllJobs()

    await expectFailure(job, 'CANCELLED')
    await vi.waitFor(() => expect(lines()).toEqual(['opened', 'closed']))
  })

  if (kind === 'synchronous') {
    test('when the job is cancelled while an async function reads it', async () => {
      const { rdd, lines } = endless()
      const job = rdd.foreachPartition(async (records) => {
        for (const _ of records) await sleep(1)
      })
      await vi.waitUntil(() => lines().length > 0, 10_000)

      sc.cancelAllJobs()

      await expectFailure(job, 'CANCELLED')
      await vi.waitFor(() => expect(lines()).toEqual(['opened', 'closed']))
    })

    test('when a function of the partition reads only part of it', async () => {
      const { rdd, lines } = endless()

      expect(await rdd.mapPartitions(([first]) => [first]).collect()).toEqual([1])
      expect(lines()).toEqual(['opened', 'closed'])
    })
  }
})

test('a reader that is waiting is told once to return, and what it gave so far is not taken for the partition', async () => {
  const { note, lines } = newLog()
  const read = () => {
    let end = () => {}
    const iterator: AsyncIterator<number[]> = {
      next: () =>
        new Promise((resolve) => {
          note('waiting')
          end = () => resolve({ done: true, value: undefined })
        }),
      async return() {
        note('returned')
        end()
        return { done: true, value: undefined }
      },
    }
    return { [Symbol.asyncIterator]: () => iterator }
  }
  const job = sc.fromSource({ partitions: () => [0], read }).foreachPartition(() => note('saved'))
  await vi.waitUntil(() => lines().length > 0, 10_000)

  sc.cancelAllJobs()

  await expectFailure(job, 'CANCELLED')
  await vi.waitFor(() => expect(lines()).toEqual(['waiting', 'returned']))
})

describe('a function of the whole partition', () => {
  test('reads a source that is larger than the heap, in order', async () => {
    const { ended } = startScript(
      `const sc = new SparkContext({ master: 'local[1]', conf: { 'pairdd.memory': '8m' } })
      async function* read() {
        for (let page = 0; page < 150; page++) {
          yield Array.from({ length: 1000 }, (_, i) => ({ id: page * 1000 + i, text: Buffer.alloc(800, 'a').toString() }))
        }
      }
      const inOrder = sc.fromSource({ partitions: () => [0], read }).mapPartitions((rows) => {
        let count = 0
        for (const { id, text } of rows) if (id === count && text.length === 800) count++
        return [count]
      })
      console.log(await inOrder.first())`,
      ['--max-old-space-size=64'],
    )

    expect(await ended).toMatchObject({ code: 0, stdout: '150000\n', stderr: '' })
  })

  test.each([0, 60])('gets records that are not data, from page %i on', async (first) => {
    const rdd = sc.fromSource({
      partitions: () => [0],
      async *read() {
        for (let page = 0; page < 80; page++) {
          yield [{ text: 'x'.repeat(50_000), page: page === first ? () => page : page }]
        }
      },
    })

    const pages = rdd.mapPartitions((rows) =>
      Array.from(rows, ({ page }) => (typeof page === 'number' ? page : page())),
    )

    expect(await pages.collect()).toEqual(upTo(80))
  })
})
