// Record-by-record steps as one generated loop. Each stage gets code of its own, so V8 sees one function at each
// call and can inline them all. Only numbers go into the code: no text of a user's does.
//
//   flatMap(f0).map(f1)    for (const r0 of input)
//                            for (const r1 of f0(r0)) { const r2 = f1(r1); sink.write(r2) }

import type { Decoder } from '../codec'
import { blame, notAPair, notAwaited, notIterable } from './failures'
import type { Op } from './script'

/** Records that arrive as encoded batches. */
export interface Batches {
  readonly decoder: Decoder
  /** How many records of this batch have been read. */
  read: number
  /** Whether a step failed on the record last read. */
  isBlamed: boolean
  /** Moves to the next batch, if there is one. */
  advance(): boolean
}

export interface RecordSink {
  /** The bytes waiting to be flushed. */
  readonly length: number
  write(record: unknown): void
}

/** How far a loop has come, and when it is to pause or stop. */
export interface Pace {
  records: number
  readonly limit: number
  /** Records to read or write before the next pause. */
  allowance: number
}

/** It yields nothing to pause, or a promise that must settle before it goes on. */
export type PushLoop<Input> = (
  input: Input,
  sink: RecordSink,
  pace: Pace,
) => Generator<PromiseLike<unknown> | undefined>
export type PullLoop<Input> = (input: Input) => Generator<unknown>

/** Large, since V8 pushes the engine's tables out of the cache between one batch and the next. */
export const FLUSH_BYTES = 512 << 10
/** More would nest deeper than V8 likes. */
export const MOST_FUSED_STEPS = 32

let loops = 0

function stepCode({ kind }: Op, n: number, rest: string, pause: string): string {
  const [input, output] = [`r${n}`, `r${n + 1}`]
  const enter = `step = ${n}; record = ${input};`
  const pair = `${enter} if (!isArray(${input}) || ${input}.length !== 2) throw notAPair(labels[${n}], ${input});`
  // An array is read by index, which V8 does not do for `for...of` in a generator.
  const each = (call: string, item: string, body: string): string => `const all${n} = ${call};
    if (all${n} == null || all${n}[Symbol.iterator] === undefined) throw notIterable(all${n});
    const rest${n} = isArray(all${n}) ? undefined : all${n}[Symbol.iterator]();
    try {
      for (let at = 0; ; at++) {
        let ${item};
        if (rest${n} === undefined) {
          if (at >= all${n}.length) break;
          ${item} = all${n}[at];
        } else {
          const next = rest${n}.next();
          if (next.done) break;
          ${item} = next.value;
        }
        ${body} ${enter} ${pause}
      }
    } finally { rest${n}?.return?.() }`
  switch (kind) {
    case 'map':
      return `${enter} const ${output} = f${n}(${input}); ${rest}`
    case 'filter':
      return `${enter} const keep${n} = f${n}(${input});
        if (keep${n} instanceof Promise) throw notAwaited();
        if (keep${n}) { const ${output} = ${input}; ${rest} }`
    case 'keyBy':
      return `${enter} const ${output} = [f${n}(${input}), ${input}]; ${rest}`
    case 'flatMap':
      return `${enter} ${each(`f${n}(${input})`, output, rest)}`
    case 'keys':
      return `${pair} const ${output} = ${input}[0]; ${rest}`
    case 'values':
      return `${pair} const ${output} = ${input}[1]; ${rest}`
    case 'mapValues':
      return `${pair} const ${output} = [${input}[0], f${n}(${input}[1])]; ${rest}`
    case 'flatMapValues':
      return `${pair} ${each(`f${n}(${input}[1])`, `v${n}`, `const ${output} = [${input}[0], v${n}]; ${rest}`)}`
    case 'foreach':
      return `${enter} const done = f${n}(${input}); if (typeof done?.then === 'function') yield done;`
    case 'partitions':
      throw new Error('a partitions step cannot be fused')
  }
}

function generate(ops: readonly Op[], values: readonly unknown[], batched: boolean, pushes: boolean): unknown {
  const last = `r${ops.length}`
  const pause = pushes ? 'if (--pace.allowance <= 0) yield;' : ''
  const emit = pushes
    ? `sink.write(${last});
       if (++pace.records >= pace.limit) return;
       if (--pace.allowance <= 0 || sink.length >= ${FLUSH_BYTES}) yield;`
    : `yield ${last};`
  const body = `${ops.reduceRight((rest, op, n) => stepCode(op, n, rest, pause), `step = -1; ${emit}`)} step = -1; ${pause}`
  const loop = batched
    ? `do {
         const { decoder } = input;
         while (!decoder.done) { const r0 = decoder.read(); input.read++; ${body} }
         ${pushes ? 'yield;' : ''}
       } while (input.advance())`
    : `for (const r0 of input) { ${body} }`
  // V8 shares what it learns between functions of the same source, so each is numbered.
  const source = `'use strict'; // ${loops++}
    const { isArray } = Array;
    ${ops.map((_, n) => `const f${n} = functions[${n}];`).join(' ')}
    return function* (input, sink, pace) {
      let step = -1, record;
      try { ${loop} } catch (error) {
        if (step < 0) throw error;
        ${batched ? 'input.isBlamed = true;' : ''}
        throw blame(labels[step], error, record);
      }
    }`
  const make = new Function('functions', 'labels', 'blame', 'notAPair', 'notIterable', 'notAwaited', source)
  return make(
    ops.map(({ value }) => values[value]),
    ops.map(({ label }) => label),
    blame,
    notAPair,
    notIterable,
    notAwaited,
  )
}

export type Input = Batches | Iterable<unknown>

/** `batched` says which kind of input the loop will get. */
export function pushLoop(ops: readonly Op[], values: readonly unknown[], batched: boolean): PushLoop<Input> {
  return generate(ops, values, batched, true) as PushLoop<Input>
}

export function pullLoop(ops: readonly Op[], values: readonly unknown[], batched: boolean): PullLoop<Input> {
  const chain: PullLoop<Input>[] = []
  for (let from = 0; from === 0 || from < ops.length; from += MOST_FUSED_STEPS) {
    chain.push(
      generate(ops.slice(from, from + MOST_FUSED_STEPS), values, batched && from === 0, false) as PullLoop<Input>,
    )
  }
  if (chain.length === 1) return chain[0]
  return (input) => chain.reduce((records, loop) => loop(records), input) as Generator<unknown>
}
