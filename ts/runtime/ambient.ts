// Process-wide settings that a thread has its own copy of. A worker is replaced when the driver's differ from its own.

import { inspect } from 'node:util'

interface Ambient {
  /** V8 reads it when the thread starts. */
  readonly timeZone: string | undefined
  /** As text, like `inspection`, since either may hold `Infinity`. */
  readonly stackTraceLimit: string
  readonly inspection: readonly (readonly [name: string, value: boolean | string])[]
}

/** Equal for equal settings. */
export function ambientState(): string {
  const inspection: Ambient['inspection'] = Object.entries(inspect.defaultOptions)
    .filter(([, value]) => typeof value === 'boolean' || typeof value === 'number' || value === null)
    .map(([name, value]) => [name, typeof value === 'boolean' ? value : String(value ?? Infinity)])
  const ambient: Ambient = { timeZone: process.env.TZ, stackTraceLimit: String(Error.stackTraceLimit), inspection }
  return JSON.stringify(ambient)
}

export function adoptAmbientState(state: string): void {
  const { stackTraceLimit, inspection }: Ambient = JSON.parse(state)
  Error.stackTraceLimit = Number(stackTraceLimit)
  inspect.defaultOptions = Object.fromEntries(
    inspection.map(([name, value]) => [name, typeof value === 'string' ? Number(value) : value]),
  )
}
