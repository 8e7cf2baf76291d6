// A stage's compiled steps and folds, loaded into the engine. Each may hold a copy of a large table, so the pipelines of
// a union share what is equal, and it is loaded only while it has tasks.

import type { FoldSpec } from '../compile/fold-spec'
import { addon } from '../native/addon'
import type { Id } from '../native/specs'
import type { CompiledPipeline } from '../planner/compile-stage'

interface Loaded {
  readonly steps: Id | undefined
  readonly sourceFold: Id | undefined
  readonly sinkFold: Id | undefined
}

export class Program {
  unfinishedTasks = 0
  readonly #compiled: CompiledPipeline
  #loaded: Loaded | undefined

  constructor(compiled: CompiledPipeline) {
    this.#compiled = compiled
  }

  load(job: Id): Loaded {
    const { steps, script, sourceFold, sinkFold } = this.#compiled
    const fold = (spec: FoldSpec | undefined): Id | undefined => spec && addon().prepareFold(job, JSON.stringify(spec))
    const isOnlyCounted = script.output === 'count' && script.interpreted.length === 0
    this.#loaded ??= {
      steps: steps.length > 0 ? addon().prepareSteps(job, JSON.stringify(steps), isOnlyCounted) : undefined,
      sourceFold: fold(sourceFold),
      sinkFold: fold(sinkFold),
    }
    return this.#loaded
  }

  unload(): void {
    for (const id of Object.values(this.#loaded ?? {})) if (id !== undefined) addon().release(id)
    this.#loaded = undefined
  }
}

/** Gives the same program for pipelines that compiled to the same parts. */
export function programSharer(): (compiled: CompiledPipeline) => Program {
  const numbers = new Map<unknown, number>()
  const programs = new Map<string, Program>()
  const numberOf = (part: unknown): number => numbers.get(part) ?? numbers.set(part, numbers.size).size - 1
  return (compiled) => {
    const { steps, sourceFold, sinkFold, script } = compiled
    const key = [script.interpreted.length === 0, sourceFold, sinkFold, ...steps].map(numberOf).join()
    const program = programs.get(key) ?? new Program(compiled)
    programs.set(key, program)
    return program
  }
}
