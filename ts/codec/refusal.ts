import { PairddError } from '../common/errors'

const SHOWN_STEPS = 12

/** One container on the way from a record to the part that was refused. */
interface Step {
  container: object
  text: string
}

/**
 * Thrown inside the encoder. Each container adds a step as the stack unwinds, so that keeping track of the path, and
 * of cycles, costs nothing until something is wrong.
 */
export class Refusal {
  /** Outermost first. */
  readonly steps: Step[] = []

  constructor(
    readonly code: 'NOT_SERIALIZABLE' | 'TOO_LARGE',
    readonly what: string,
    readonly advice: string,
  ) {}

  toError(): PairddError {
    // A cycle shows itself by running into the limit on depth or size.
    const seen = new Set<object>()
    for (const [at, { container }] of this.steps.entries()) {
      if (seen.has(container)) {
        return new PairddError(
          'NOT_SERIALIZABLE',
          `Cannot store a cycle: ${pathOf(this.steps.slice(0, at))} contains itself. A record is data without cycles.`,
        )
      }
      seen.add(container)
    }
    return new PairddError(this.code, `Cannot store ${this.what} (at ${pathOf(this.steps)}). ${this.advice}`)
  }
}

/** Notes that `error`, if it is a refusal, arose at `container[key]`. */
export function inside(error: unknown, container: object, key: string | number): unknown {
  if (error instanceof Refusal) error.steps.unshift({ container, text: accessor(key) })
  return error
}

function accessor(key: string | number): string {
  if (typeof key === 'number') return `[${key}]`
  return /^[A-Za-z_$][\w$]{0,39}$/.test(key) ? `.${key}` : `[${JSON.stringify(key.slice(0, 40))}]`
}

function pathOf(steps: Step[]): string {
  const texts = steps.map((step) => step.text).filter((text) => text !== '')
  return `record${texts.slice(0, SHOWN_STEPS).join('')}${texts.length > SHOWN_STEPS ? '...' : ''}`
}
