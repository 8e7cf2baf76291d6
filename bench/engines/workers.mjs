// Threads by hand. Each takes a share of the file, and the main thread takes one too, then merges the others' Maps.

import { once } from 'node:events'
import { mkdirSync } from 'node:fs'
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads'
import { summary } from './lines.mjs'
import { SHARES, Table } from './worker-shares.mjs'

if (!isMainThread) {
  const result = SHARES[workerData.job](workerData.options, workerData.part, workerData.options.threads)
  if (result instanceof Table) {
    // One string and one buffer cross threads far faster than a cloned Map.
    parentPort.postMessage({ keys: [...result.slots.keys()].join('\n'), values: result.values }, [result.values.buffer])
  } else {
    parentPort.postMessage(result)
  }
}

async function onAllThreads(job, options) {
  const others = Array.from({ length: options.threads - 1 }, async (_, i) => {
    const worker = new Worker(new URL(import.meta.url), { workerData: { job, options, part: i + 1 } })
    return (await once(worker, 'message'))[0]
  })
  return [SHARES[job](options, 0, options.threads), ...(await Promise.all(others))]
}

/** The job's table over the whole file. `merges` has a function for each of a key's numbers. */
async function merged(job, options, merges) {
  const [table, ...others] = await onAllThreads(job, options)
  for (const { keys, values } of others) {
    let from = 0
    for (const key of keys === '' ? [] : keys.split('\n')) {
      const slot = table.slotOf(key)
      for (let i = 0; i < merges.length; i++) table.values[slot + i] = merges[i](table.values[slot + i], values[from++])
    }
  }
  return table
}

const plus = (a, b) => a + b
const summaryOf = ({ slots, values }) => summary(values.subarray(0, slots.size))
const rowsOf = ({ slots, values }) => [...slots].map(([key, slot]) => [key, values[slot]])

export const wordCount = async (options) => summaryOf(await merged('wordCount', options, [plus]))
export const maxByKey = async (options) => rowsOf(await merged('maxByKey', options, [Math.max]))
export const sumByKey = async (options) => summaryOf(await merged('sumByKey', options, [plus]))
export const jsonLines = async (options) => rowsOf(await merged('jsonLines', options, [plus]))
export const realText = async (options) => summaryOf(await merged('realText', options, [plus]))
export const accessLog = async (options) => rowsOf(await merged('accessLog', options, [plus]))

export async function oneBillionRows(options) {
  const { slots, values } = await merged('oneBillionRows', options, [Math.min, Math.max, plus, plus])
  return [...slots].map(([station, at]) => [station, values[at], values[at + 2] / values[at + 3], values[at + 1]])
}

export async function join(options) {
  return [(await onAllThreads('join', options)).reduce((a, b) => [a[0] + b[0], a[1] + b[1]])]
}

export async function sort(options) {
  mkdirSync(options.output)
  await onAllThreads('sort', options)
}
