import { execFile } from 'node:child_process'
import { availableParallelism } from 'node:os'
import { promisify } from 'node:util'
import { RDD, SparkContext } from 'pairdd'
import { describe, expect, test } from 'vitest'
import { readSettings } from '../../dist/common/settings'
import { expectFailure, expectRefusal, MANY, ownContext, sharedContext, wrong } from '../support/api'

const sc = sharedContext()

async function printedBy(...args: string[]): Promise<string> {
  return (await promisify(execFile)(process.execPath, args, { timeout: 50_000 })).stdout.trim()
}

describe('the package', () => {
  const names = 'HashPartitioner,PairddError,RDD,RangePartitioner,SparkContext,SparkFiles,StorageLevel'

  test('exports the public names and no others, to require and to import', async () => {
    expect(await printedBy('-p', "Object.keys(require('pairdd')).sort().join()")).toBe(names)
    const script = `import { ${names} } from 'pairdd'; console.log(Object.keys({ ${names} }).join())`
    expect(await printedBy('--input-type=module', '-e', script)).toBe(names)
  })

  test('a script that never calls stop() finishes its job and exits', async () => {
    const script = `
      const sc = new (require('pairdd').SparkContext)({ master: 'local[2]' })
      const digits = sc.range(0, 200000, 1, 4).map((n) => [Buffer.from(String(n)).length, 1])
      digits.reduceByKey((a, b) => a + b).count().then(console.log)`
    expect(await printedBy('-e', script)).toBe('6')
  })

  test('an RDD cannot be made without a context', () => {
    expectRefusal(() => new RDD(), /comes from a SparkContext/)
  })
})

describe('settings', () => {
  test('the master sets the default parallelism, unless the setting does', () => {
    expect(new SparkContext().defaultParallelism).toBe(availableParallelism())
    expect(new SparkContext({ master: 'local' })).toMatchObject({ defaultParallelism: 1, defaultMinPartitions: 1 })
    expect(new SparkContext({ master: 'local[5]' })).toMatchObject({ defaultParallelism: 5, defaultMinPartitions: 2 })
    for (const value of [7, '7']) {
      expect(new SparkContext({ conf: { 'spark.default.parallelism': value } }).defaultParallelism).toBe(7)
    }
    const conf = { 'spark.master': 'local[3]', 'spark.app.name': 'report' }
    expect(new SparkContext({ conf })).toMatchObject({ master: 'local[3]', appName: 'report' })
  })

  test("a cluster's master starts nothing until it is needed, and a misspelt one is refused", () => {
    for (const master of ['spark://127.0.0.1:1', 'yarn', 'k8s://https://127.0.0.1:1', 'local-cluster[2,1,1024]']) {
      expect(ownContext({}, master).range(0, 4, 1, 2).getNumPartitions()).toBe(2)
      expectRefusal(() => ownContext({ 'spark.submit.deployMode': 'cluster' }, master), /'client'/)
    }
    for (const master of ['', 'Local', 'local[0]', 'local[-1]', 'local[1.5]', 'local[99999]']) {
      expectRefusal(() => new SparkContext({ master }), /local\[N\]/)
    }
    expectRefusal(() => new SparkContext(wrong('local[2]')), /\{ master, appName, conf \}/)
  })

  test.each([
    ['8m', 8 << 20],
    ['256MB', 256 << 20],
    ['1.5g', 1.5 * 2 ** 30],
    ['8192k', 8 << 20],
    [8 << 20, 8 << 20],
  ])('a budget of %s is %d bytes', (value, bytes) => {
    expect(readSettings({ conf: { 'pairdd.memory': value } }).memory).toBe(bytes)
  })

  test("the default budget is half of a container's limit", async () => {
    const script =
      "process.constrainedMemory = () => 2 ** 28; require('./dist/common/settings').readSettings({}).memory"
    expect(await printedBy('-p', script)).toBe(String(2 ** 27))
  })

  test.each([
    ['pairdd.memory', '256'],
    ['pairdd.memory', '1m'],
    ['pairdd.memory', 'lots'],
    ['pairdd.memory', -1],
    ['pairdd.compile', 'no'],
    ['pairdd.memroy', '1g'],
    ['spark.default.parallelism', 0],
    ['spark.default.parallelism', '2.5'],
    ['spark.ui.port', 70_000],
    ['spark.local.dir', ''],
    ['fs.defaultFS', wrong(null)],
  ])('%s = %j is refused by name', (key, value) => {
    expectRefusal(() => new SparkContext({ conf: { [key]: value } }), new RegExp(key))
  })

  test("Spark's settings that mean nothing here are accepted", async () => {
    expect(await ownContext({ 'spark.executor.memory': '4g', 'pairdd.compile': 'FALSE' }).range(0, 3).count()).toBe(3)
  })
})

describe('lifetime', () => {
  test('after stop(), sources throw and actions reject, and other contexts carry on', async () => {
    const stopped = ownContext()
    const numbers = stopped.range(0, 3).cache()
    await numbers.count()
    await Promise.all([stopped.stop(), stopped.stop()])

    expectRefusal(() => stopped.range(0, 3), /stopped/, 'CONTEXT_STOPPED')
    await expectFailure(numbers.map((n) => n).collect(), 'CONTEXT_STOPPED')
    await expectFailure(numbers.toLocalIterator().next(), 'CONTEXT_STOPPED')
    expect(numbers.unpersist()).toBe(numbers)
    expect(await sc.range(0, 3).count()).toBe(3)
  })

  test('RDDs of two contexts cannot be mixed', () => {
    expectRefusal(() => sc.range(0, 3).union(ownContext().range(0, 3)), /another SparkContext/)
  })
})

describe('inside a task', () => {
  test.each([10, MANY])('an RDD or a context is refused with an explanation (%d records)', async (n) => {
    const numbers = sc.range(0, n)
    for (const misuse of [() => numbers.count(), () => numbers.map(String).id, () => sc.range(0, 1).id]) {
      await expectFailure(numbers.map(misuse).count(), 'NOT_ALLOWED_IN_TASK', /RDD|SparkContext/)
    }
  })

  test('and so is broadcasting an RDD', () => {
    expectRefusal(() => sc.broadcast(sc.range(0, 3)), /collect/, 'NOT_ALLOWED_IN_TASK')
  })
})
