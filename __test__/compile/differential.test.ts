// Random programs and awkward records, through the public API and through plain V8.
//
// For a long run: PAIRDD_FUZZ_SECONDS=300 npx vitest run compile/differential

import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import type { PairddError, RDD } from 'pairdd'
import { afterAll, expect, test } from 'vitest'
import { explore, nameOf, outcomeOf, show, timeout } from './explore'
import { generateFold } from './folds'
import { fellBack, sc } from './jobs'
import { type GeneratedStep, generateRegexStep, generateSteps, instantiate } from './programs'
import { Random } from './random'
import { record, type Type } from './records'

const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'pairdd-differential-'))
afterAll(() => fs.rmSync(directory, { recursive: true }))

type Fn = (...args: unknown[]) => unknown
type Pair = [unknown, unknown]

/** For a record that pairdd itself refuses, whatever the functions do. */
class Unfit extends Error {}

function applyStep(method: GeneratedStep['method'], f: Fn, value: unknown): unknown[] {
  const items = (result: unknown): unknown[] => {
    if (!Array.isArray(result)) throw new Unfit()
    return result
  }
  if (method === 'map') return [f(value)]
  if (method === 'filter') return f(value) ? [value] : []
  if (method === 'flatMap') return items(f(value))
  if (method === 'keyBy') return [[f(value), value]]
  if (items(value).length !== 2) throw new Unfit()
  const [key, inner] = value as Pair
  if (method === 'mapValues') return [[key, f(inner)]]
  if (method === 'flatMapValues') return items(f(inner)).map((item) => [key, item])
  return [method === 'keys' ? key : inner]
}

const INPUTS: Type[] = ['string', 'string', 'string', 'number', 'json', 'json', 'row', 'pair', 'strings', 'any']

function checkChain(seed: number): Promise<number> {
  const random = new Random(seed)
  const input = random.pick(INPUTS)
  return checkSteps(seed, random, generateSteps(random, input), input, () => record(random, input))
}

function checkRegex(seed: number): Promise<number> {
  const random = new Random(seed)
  const step = generateRegexStep(random)
  return checkSteps(seed, random, [step], 'string', step.subject)
}

async function checkSteps(
  seed: number,
  random: Random,
  written: readonly GeneratedStep[],
  input: Type,
  makeRecord: () => unknown,
): Promise<number> {
  const steps = written.map((step) => ({ ...step, f: instantiate(step.source) as Fn }))
  const isFromFile = (input === 'string' || input === 'json') && random.chance(0.4)
  const records = random
    .several(40, random.chance(0.03) ? 3000 : 120, makeRecord)
    .filter(
      (value) => !isFromFile || (typeof value === 'string' && value.isWellFormed() && !/[\r\n]|^\ufeff/.test(value)),
    )

  // Each output goes through all the later steps before the next is made, which decides whose error comes first.
  const through = (value: unknown, at: number): unknown[] =>
    at === steps.length ? [value] : applyStep(steps[at].method, steps[at].f, value).flatMap((x) => through(x, at + 1))
  const passing: { value: unknown; outputs: unknown[] }[] = []
  const failing: { value: unknown; error: string }[] = []
  for (const value of records) {
    try {
      const outputs = through(value, 0)
      if (!/\[Function|Object: null prototype\] \{\}|Object\(/.test(show(outputs))) passing.push({ value, outputs })
    } catch (error) {
      if (!(error instanceof Unfit)) failing.push({ value, error: nameOf(error) })
    }
  }

  let files = 0
  const source = (values: unknown[]): RDD<unknown> => {
    if (!isFromFile) return sc.parallelize(values, 1 + (seed % 3)) as RDD<unknown>
    const file = path.join(directory, `${files++}.txt`)
    fs.writeFileSync(file, values.map((line) => `${line}\n`).join(''))
    return sc.textFile(file, 1 + (seed % 3))
  }
  const pipeline = (values: unknown[]): RDD<unknown> =>
    steps.reduce(
      (rdd, { method, f }) => (rdd[method] as Fn).apply(rdd, /^(keys|values)$/.test(method) ? [] : [f]) as RDD<unknown>,
      source(values),
    )
  const program = `seed ${seed}: ${steps.map(({ method, source }) => `.${method}(${source})`).join('\n')}`

  const values = passing.map(({ value }) => value)
  const rdd = pipeline(values)
  const outputs = passing.flatMap(({ outputs }) => outputs)
  const actual = await outcomeOf(rdd.collect())
  const native = 1 - fellBack() / Math.max(1, values.length)
  if (actual !== show(outputs)) {
    for (const one of passing) {
      expect(await outcomeOf(pipeline([one.value]).collect()), `${program}\non ${show(one.value)}`).toBe(
        show(one.outputs),
      )
    }
    expect(actual, program).toBe(show(outputs))
  }
  if (random.chance(0.2)) expect(await rdd.count(), program).toBe(outputs.length)
  for (const { value, error } of random.several(failing.length && 1, failing.length && 4, () => random.pick(failing))) {
    const job = pipeline([...values.slice(0, 5), value])
    // A count needs no output, which must not hide an error.
    const outcome = await outcomeOf(random.chance(0.5) ? job.collect() : job.count())
    expect(outcome, `${program}\non ${show(value)}`).toBe(error)
  }
  return native
}

async function checkFold(seed: number): Promise<number> {
  const random = new Random(seed)
  const fold = generateFold(random)
  const [update, merge] = [instantiate(fold.update), instantiate(fold.merge)]
  const create = fold.create === undefined ? undefined : instantiate(fold.create)
  const hasZero = 'zero' in fold
  const isKeyed = create !== undefined || random.chance(0.7)
  const pairs = random.several(3, 40, (): Pair => [isKeyed ? random.below(5) : 0, fold.value()])
  const count = 1 + random.below(3)

  const model = (): unknown => {
    const merged = new Map<unknown, unknown>(!isKeyed && hasZero ? [[0, structuredClone(fold.zero)]] : [])
    for (let i = 0; i < count; i++) {
      const states = new Map<unknown, unknown>()
      const [start, end] = [i, i + 1].map((edge) => Math.floor((edge * pairs.length) / count))
      for (const [key, value] of structuredClone(pairs.slice(start, end))) {
        if (states.has(key)) states.set(key, update(states.get(key), value))
        else states.set(key, hasZero ? update(structuredClone(fold.zero), value) : create ? create(value) : value)
      }
      for (const [key, state] of states) merged.set(key, merged.has(key) ? merge(merged.get(key), state) : state)
    }
    return isKeyed ? [...merged].sort() : merged.get(0)
  }
  const rdd = sc.parallelize(pairs, count) as RDD<[number, never]>
  const zero = fold.zero as never
  const byKey = create
    ? rdd.combineByKey(create, update, merge)
    : hasZero
      ? rdd.aggregateByKey(zero, update, merge)
      : rdd.reduceByKey(merge)
  const job = isKeyed
    ? byKey.collect().then((results) => results.sort())
    : hasZero
      ? rdd.values().aggregate(zero, update, merge)
      : rdd.values().reduce(merge)

  const program = `seed ${seed}: ${show({ ...fold, isKeyed, count, pairs })}`
  const actual = await job.then(show, (error: PairddError) => error.code)
  // Which of several errors comes first is not promised.
  expect(actual, program).toBe(
    await Promise.resolve()
      .then(model)
      .then(show, () => 'USER_FUNCTION_FAILED'),
  )
  return Number(fellBack() === 0)
}

test('compiled steps give what V8 gives, errors included', () => explore(250, 0.65, 0.6, checkChain), timeout)

test('compiled regular expressions match as V8 matches', () => explore(100, 0.25, 0.6, checkRegex), timeout)

test('compiled folds give what V8 gives, errors included', () => explore(150, 0.1, 0.6, checkFold), timeout)
