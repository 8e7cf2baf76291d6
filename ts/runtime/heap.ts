// V8 aborts the process when its heap is full. What would fill it is refused first.

import { PairddError } from '../common/errors'
import { named } from './failures'
import type { Label } from './script'

const v8 = (): typeof import('node:v8') => require('node:v8')

/** What V8 adds to the old space for young objects, at the most. */
const YOUNG_BYTES = 192 << 20

let limit: number | undefined

/** The bytes that long-lived objects may take. */
export function heapLimit(): number {
  if (limit === undefined) {
    const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ')
    const megabytes = [...flags.matchAll(/--max[-_]old[-_]space[-_]size[= ](\d+)/g)].at(-1)?.[1]
    const whole = v8().getHeapStatistics().heap_size_limit
    limit = megabytes ? Math.min(whole, Number(megabytes) * 2 ** 20) : Math.max(whole - YOUNG_BYTES, whole / 2)
  }
  return limit
}

/** The largest group, as the engine stores it, that may become an array. */
export function mostGroupBytes(): number {
  return Math.floor(Math.min(heapLimit() / 4, 2 ** 30))
}

function used(): number {
  return v8().getHeapStatistics().used_heap_size
}

function collectGarbage(): void {
  v8().setFlagsFromString('--expose-gc')
  ;(require('node:vm') as typeof import('node:vm')).runInNewContext('gc')()
}

/** Whether `more` bytes would still leave the program room to work. */
export function heapHasRoom(more: number): boolean {
  if (used() + more < 0.8 * heapLimit()) return true
  collectGarbage()
  // A lower bar, so that a heap near the first is not collected at every check.
  return used() + more < 0.7 * heapLimit()
}

/** Fails a task before what it holds can fill the heap. */
export function checkHeap(label: Label, held: string): void {
  if (heapHasRoom(0)) return
  throw new PairddError(
    'TOO_LARGE',
    `${named(label)} cannot hold ${held} in the JavaScript heap. Use more partitions, or raise --max-old-space-size`,
  )
}
