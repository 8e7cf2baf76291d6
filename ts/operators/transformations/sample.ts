// Random samples. Each partition draws from a sequence of its own, so a seed fixes the result on any number of threads.

import { types } from 'node:util'
import { fingerprintOf } from '../../codec/fingerprint'
import { checkBoolean, checkInteger, invalid } from '../../common/arguments'
import { PairddError, shown } from '../../common/errors'
import { yielder } from '../../common/waiting'
import type { Node } from '../../lineage/node'
import type { Call } from '../call'
import { jobOf, type Options, run } from '../jobs'
import { keepPartitioner } from '../partitioning'
import { drawShare, poisson, type Random, seededRandom } from '../random'
import { checkedPairs } from './elementwise'
import { perPartition } from './partitions'

type Seed = number | undefined
type Pairs = Iterable<readonly [unknown, unknown]>

/** The sequence that the driver draws from, which no partition has. */
const DRIVER_STREAM = -1
/** About how many numbers the driver draws before it lets the event loop turn. */
const DRAWS_PER_TURN = 1_000_000
/** With replacement, `takeSample` makes an array of whatever length is asked, on the driver. */
const MAX_DRAWS = 10_000_000

/** With none given, one is picked now, so that the sample is the same each time it is computed. */
function seedOf(call: Call, seed: Seed): number {
  return seed === undefined ? Math.floor(Math.random() * 2 ** 53) : checkInteger(call, 'seed', seed)
}

function checkFraction(call: Call, withReplacement: boolean, fraction: unknown): number {
  const most = withReplacement ? Number.MAX_SAFE_INTEGER : 1
  if (typeof fraction === 'number' && fraction >= 0 && fraction <= most) return fraction
  throw invalid(call, withReplacement ? 'a finite fraction of at least 0' : 'a fraction from 0 to 1', fraction)
}

function copiesOfRecord(random: Random, withReplacement: boolean, fraction: number): number {
  return withReplacement ? poisson(random, fraction) : Number(random() < fraction)
}

export function sample(call: Call, parent: Node, withReplacement: boolean, fraction: number, givenSeed: Seed): Node {
  checkFraction(call, checkBoolean(call, 'withReplacement', withReplacement), fraction)
  const seed = seedOf(call, givenSeed)
  const f = call.internalFunction(function* (index: number, records: Iterable<unknown>) {
    const random = seededRandom(seed, index)
    for (const record of records) {
      for (let copies = copiesOfRecord(random, withReplacement, fraction); copies > 0; copies--) yield record
    }
  })
  return perPartition(call, parent, f, keepPartitioner)
}

export function randomSplit(call: Call, parent: Node, weights: readonly number[], givenSeed: Seed): Node[] {
  const isWeight = (weight: unknown): boolean => typeof weight === 'number' && weight >= 0
  const total = Array.isArray(weights) && [...weights].every(isWeight) ? weights.reduce((a, b) => a + b, 0) : 0
  if (total === 0 || total === Infinity) throw invalid(call, 'finite weights, none negative and not all 0', weights)
  const seed = seedOf(call, givenSeed)
  let sum = 0
  return weights.map((weight) => {
    const low = sum / total
    sum += weight
    const high = sum / total
    const f = call.internalFunction(function* (index: number, records: Iterable<unknown>) {
      const random = seededRandom(seed, index)
      for (const record of records) {
        const draw = random()
        if (draw >= low && draw < high) yield record
      }
    })
    return perPartition(call, parent, f, keepPartitioner)
  })
}

export function takeSample<T>(
  call: Call,
  parent: Node,
  withReplacement: boolean,
  n: number,
  givenSeed: Seed,
  options: Options,
): Promise<T[]> {
  checkBoolean(call, 'withReplacement', withReplacement)
  if (checkInteger(call, 'the number of records', n, 0) > MAX_DRAWS && withReplacement) {
    throw invalid(call, `at most ${MAX_DRAWS} records with replacement`, n)
  }
  const seed = seedOf(call, givenSeed)
  // The records with the lowest random keys are a sample, and stand in random order.
  const f = call.internalFunction(function* (index: number, records: Iterable<unknown>) {
    const random = seededRandom(seed, index)
    for (const record of records) yield [random(), record]
  })
  const keyed = perPartition(call, parent, f)
  return run(call, keyed, options, async (backend, job) => {
    const picked = n === 0 ? [] : ((await backend.top(keyed, job, n, true, true)) as T[])
    if (!withReplacement || picked.length === 0) return picked

    const total = picked.length < n ? picked.length : (await backend.count(parent, job)).reduce((a, b) => a + b)
    const random = seededRandom(seed, DRIVER_STREAM)
    let used = 0
    // Each draw either repeats a record already drawn or takes a new one, and any new one is as good as another.
    return Array.from({ length: n }, () => {
      const draw = Math.floor(random() * total)
      return picked[draw < used ? draw : used++]
    })
  })
}

/** The keys of a map of fractions, numbered. */
interface Strata {
  readonly byFingerprint: ReadonlyMap<string, number>
  readonly fractions: readonly number[]
  /** The method and its call site, for messages. */
  readonly caller: string
}

function strataOf(call: Call, withReplacement: boolean, fractions: ReadonlyMap<unknown, number>): Strata {
  checkBoolean(call, 'withReplacement', withReplacement)
  if (!types.isMap(fractions)) throw invalid(call, 'a Map from each key to its fraction', fractions)
  return {
    byFingerprint: new Map([...fractions.keys()].map((key, stratum) => [fingerprintOf(key), stratum])),
    fractions: [...fractions.values()].map((fraction) => checkFraction(call, withReplacement, fraction)),
    caller: `${call.method} at ${call.site}`,
  }
}

function stratumOf(strata: Strata, key: unknown): number {
  const stratum = strata.byFingerprint.get(fingerprintOf(key))
  if (stratum !== undefined) return stratum
  throw new PairddError('INVALID_ARGUMENT', `${strata.caller} has no fraction for the key ${shown(key)}`)
}

export function sampleByKey(
  call: Call,
  parent: Node,
  withReplacement: boolean,
  fractions: ReadonlyMap<unknown, number>,
  givenSeed: Seed,
): Node {
  const strata = strataOf(call, withReplacement, fractions)
  const seed = seedOf(call, givenSeed)
  const f = call.internalFunction(function* (index: number, pairs: Pairs) {
    const random = seededRandom(seed, index)
    for (const pair of pairs) {
      const fraction = strata.fractions[stratumOf(strata, pair[0])]
      for (let copies = copiesOfRecord(random, withReplacement, fraction); copies > 0; copies--) yield pair
    }
  })
  return perPartition(call, checkedPairs(call, parent), f, keepPartitioner)
}

/** How many records of one key a partition holds, and how many of them it is to give. */
type Quota = [stratum: number, size: number, wanted: number]

/** A first job counts each key in each partition. The driver shares out each key's sample, and tasks pick theirs. */
export function sampleByKeyExact(
  call: Call,
  parent: Node,
  withReplacement: boolean,
  fractions: ReadonlyMap<unknown, number>,
  givenSeed: Seed,
): Node {
  const strata = strataOf(call, withReplacement, fractions)
  const seed = seedOf(call, givenSeed)
  const checked = checkedPairs(call, parent)
  const census = call.internalFunction((_index: number, pairs: Pairs): Quota[] => {
    const sizes = new Map<number, number>()
    for (const [key] of pairs) {
      const stratum = stratumOf(strata, key)
      sizes.set(stratum, (sizes.get(stratum) ?? 0) + 1)
    }
    return Array.from(sizes, ([stratum, size]) => [stratum, size, 0])
  })

  let quotas: readonly (readonly Quota[])[] = []
  const prepare = async (signal: AbortSignal): Promise<void> => {
    if (quotas.length > 0) return
    const counted = (await call.session.backend.collect(
      perPartition(call, checked, census),
      jobOf(call, signal),
    )) as Quota[][]
    await shareOut(counted.flat(), strata, withReplacement, seededRandom(seed, DRIVER_STREAM), signal)
    quotas = counted
  }
  const f = call.internalFunction(function* (index: number, pairs: Pairs) {
    const random = seededRandom(seed, index)
    const remaining = new Map<number, { size: number; wanted: number }>()
    for (const [stratum, size, wanted] of quotas[index]) remaining.set(stratum, { size, wanted })
    for (const pair of pairs) {
      const left = remaining.get(stratumOf(strata, pair[0]))
      if (!left || left.size === 0) {
        throw new PairddError(
          'INPUT_CHANGED',
          `${strata.caller} read its input twice, and it differed. Persist it first`,
        )
      }
      let copies = drawShare(random, withReplacement, left.wanted, 1, left.size--)
      for (left.wanted -= copies; copies > 0; copies--) yield pair
    }
  })
  return perPartition(call, checked, f, keepPartitioner, prepare)
}

async function shareOut(
  quotas: Quota[],
  { fractions }: Strata,
  withReplacement: boolean,
  random: Random,
  signal: AbortSignal,
): Promise<void> {
  const totals = fractions.map(() => 0)
  for (const [stratum, size] of quotas) totals[stratum] += size
  const wanted = totals.map((total, stratum) => Math.ceil(total * fractions[stratum]))
  const pause = yielder(signal)
  let draws = 0
  for (const quota of quotas) {
    const [stratum, size] = quota
    for (let done = 0; done < size; done += DRAWS_PER_TURN) {
      const piece = Math.min(size - done, DRAWS_PER_TURN)
      const share = drawShare(random, withReplacement, wanted[stratum], piece, totals[stratum])
      quota[2] += share
      wanted[stratum] -= share
      totals[stratum] -= piece
      draws += piece
      if (draws < DRAWS_PER_TURN) continue
      draws = 0
      await pause()
    }
  }
}
