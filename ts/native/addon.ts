// The Rust engine, as `crates/binding` exports it.

import { loadBinary } from './binary'
import { engineFailure } from './errors'
import type { HostCallback, Id } from './specs'

/** A task's records, after its compiled steps. */
export interface TaskInput {
  /** The next batch, which may be empty, or `null` at the end. */
  next(host: HostCallback): Buffer | null
  /** JSON: the `Location` behind a row of the last batch, or `null`. */
  locate(row: number): string
  /** JSON: the `InputMetrics` so far. */
  metrics(): string
  close(): void
}

/** A task's sink. */
export interface TaskOutput {
  push(records: Uint8Array, host: HostCallback): void
  /** JSON: an `TaskResult`. */
  finish(host: HostCallback): string
  close(): void
}

/** Takes in bytes from another process: whole records, or the blocks of one partition of a shuffle. */
export interface BlockReceiver {
  add(bytes: Uint8Array): void
  /** JSON: an `TaskResult`, in which nothing is counted. A shuffle's only partition has the number 0. */
  finish(): string
  close(): void
}

/** Specs and results are the JSON of the types in `specs.ts`. What it throws is for `engineFailure`. */
export interface Binding {
  createEngine(settings: string): Id
  createJob(engine: Id): Id
  /** Frees an object and all that it owns. A job's running tasks fail at their next batch. */
  release(resource: Id): void
  /** A second id for the object, which lasts as long as `owner`. */
  share(resource: Id, owner: Id): Id
  /** JSON: `{ resident, spilled }`, in bytes. */
  usage(engine: Id): string
  reportExternalMemory(change: number): number
  /** JSON: the registry of built-ins. */
  builtins(): string
  /** Which of V8's routines for `Math[name]` gives these results. `samples` holds x, y and the result, in turn. */
  findMathRoutine(name: string, samples: Float64Array): number | null
  /** JSON: the projection that steps read, and that a fold reads of each value. */
  readBySteps(steps: string, onOutput: string): string
  readByFold(fold: string, onState: string | undefined): string
  prepareSteps(job: Id, steps: string, onlyCounted: boolean): Id
  prepareFold(job: Id, fold: string): Id
  prepareBounds(job: Id, bounds: Uint8Array): Id
  /** On the engine's threads, which call `host` on this one. */
  runTask(engine: Id, spec: string, host: HostCallback): Promise<string>
  runTaskHere(spec: string, host: HostCallback): string
  TaskInput: new (spec: string) => TaskInput
  TaskOutput: new (spec: string) => TaskOutput
  commitShuffle(engine: Id, spec: string): Promise<string>
  /** The records of one section, or `null` past the last. */
  readBlock(block: Id, section: number): Buffer | null
  /** `bucketing` is `null` for records. */
  BlockReceiver: new (
    job: Id,
    bucketing: string,
  ) => BlockReceiver
  /** What a task with a `shuffle` sink wrote, in the parts that go to each partition. */
  ShuffleBlocks: new (
    output: Id,
    bucketing: string,
  ) => { next(): Buffer | null }
  /** `samples` lists the blocks of tasks with a `sample` sink. */
  boundsFromSamples(samples: string, partitions: number, ascending: boolean): Buffer
  spillBlock(engine: Id, block: Id): Promise<string>
  hashPartition(key: Uint8Array, partitions: number): number
  rangePartition(key: Uint8Array, bounds: Uint8Array, ascending: boolean): number
  /** Bytes that sort as the key does. */
  sortKey(key: Uint8Array): Buffer
  /** These two throw `PairddError`. */
  filesCommand(request: string): string
  filesCommandAsync(request: string): Promise<string>
}

let binding: Binding | undefined

export function addon(): Binding {
  binding ??= withFileErrors(loadBinary() as Binding)
  return binding
}

function withFileErrors(raw: Binding): Binding {
  return {
    ...raw,
    filesCommand(request) {
      try {
        return raw.filesCommand(request)
      } catch (error) {
        throw engineFailure(error)
      }
    },
    filesCommandAsync: (request) =>
      raw.filesCommandAsync(request).catch((error) => Promise.reject(engineFailure(error))),
  }
}
