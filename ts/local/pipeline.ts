// One pipeline of a running stage: its compiled parts in the engine, and its JavaScript for each place that may run it.

import type { Shipped } from '../closure'
import { type CompiledPipeline, userFunctionsOf } from '../planner/compile-stage'
import type { JobFunctions } from '../planner/functions'
import { Code } from '../runtime/code'
import type { TaskBinary } from '../runtime/messages'
import { plainScript } from '../runtime/script'
import type { DriverReason } from '../snapshot/refusal'
import type { Program } from './programs'

/** How long may be spent in checking that captures are unchanged, in milliseconds, before copying them is cheaper. */
const MOST_CHECKING = 30

/** JavaScript for the driver to run. */
export interface DriverCode {
  readonly code: Code
  /** Present for a guarded copy of the functions. */
  readonly takeViolation?: () => DriverReason | undefined
}

export class RunningPipeline {
  readonly compiled: CompiledPipeline
  /** Set when the records that fall back are more than the driver can take. */
  overloadsDriver = false
  hostTime = 0
  readonly program: Program
  readonly #functions: JobFunctions
  #binary: TaskBinary | undefined
  #originals: DriverCode | undefined
  #copy: DriverCode | undefined
  #checking = 0

  constructor(compiled: CompiledPipeline, program: Program, functions: JobFunctions) {
    this.program = program
    this.compiled = compiled
    this.#functions = functions
  }

  /** Absent if the functions cannot go to a worker. */
  get binary(): TaskBinary | undefined {
    const shipped = this.compiled.shipped()
    if (shipped.ok) this.#binary ??= { script: plainScript(this.compiled.script), closure: shipped.closure }
    return this.#binary
  }

  /** Whether it runs on copies, and may turn out to write to them. */
  get mayWrite(): boolean {
    return this.compiled.place === 'worker' && this.binary?.closure.traits.mayWrite === true
  }

  /**
   * Whether the driver may run tasks that are meant for workers. It can neither interrupt a call nor run two at once,
   * and its records are instances of the original classes, not of copies.
   */
  get mayStartOnDriver(): boolean {
    const shipped = this.compiled.shipped()
    if (!shipped.ok) return false
    const { traits, classes } = shipped.closure
    return !this.compiled.script.isConnected && !traits.mayRunLong && !(traits.hasState && classes.length > 0)
  }

  /** The functions as they were written. */
  get originals(): DriverCode {
    this.#originals ??= { code: new Code(this.compiled.script, this.compiled.values) }
    return this.#originals
  }

  /** For a whole task. Functions that could go to a worker must see what they would see there, and be guarded alike. */
  get forTask(): DriverCode {
    if (this.compiled.place !== 'worker') return this.originals
    const shipped = this.compiled.shipped()
    return shipped.ok && shipped.closure.traits.hasState ? this.#copyOf(shipped) : this.originals
  }

  /** For one call from the engine, on behalf of compiled functions. The originals do, unless their captures have changed. */
  get forFallback(): DriverCode {
    if (this.#copy) return this.#copy
    const started = performance.now()
    const isDoubtful =
      this.#checking > MOST_CHECKING || this.#functions.captures?.haveChanged(userFunctionsOf(this.compiled))
    this.#checking += performance.now() - started
    const shipped = isDoubtful ? this.compiled.shipped() : undefined
    return shipped?.ok ? this.#copyOf(shipped) : this.originals
  }

  #copyOf(shipped: Extract<Shipped, { ok: true }>): DriverCode {
    const { values, takeViolation } = shipped.copy()
    this.#copy ??= { code: new Code(this.compiled.script, values), takeViolation }
    return this.#copy
  }
}
