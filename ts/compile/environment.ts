// What compiled code takes from this process so as to give its answers: the time zone, and V8's own mathematics.

import { addon } from '../native/addon'
import type { Builtin } from './builtins'
import { requireIntact } from './intrinsics'
import type { Environment, Zone } from './ir'
import { quote, refuse } from './refusal'

const DAY = 86_400_000
/** Local times outside these years fall back. */
const [FIRST_TIME, LAST_TIME] = [Date.UTC(1900, 0), Date.UTC(2060, 0)]
/** No zone changes its offset and changes it back within so few days, in those years. V8 assumes 19. */
const STEP = 14 * DAY

let lastZone: { readonly key: string; readonly zone: Zone } | undefined

/** Read from the clock's fields, since `getTimezoneOffset` drops the seconds that old offsets have. */
function offsetAt(time: number): number {
  const date = new Date(time)
  const minutes = Math.trunc(-date.getTimezoneOffset())
  const seconds = (date.getSeconds() - date.getUTCSeconds() + 60) % 60
  if (seconds === 0) return minutes * 60_000
  const day = Date.UTC(date.getFullYear(), date.getMonth(), date.getDate())
  return day + ((date.getHours() * 60 + date.getMinutes()) * 60 + date.getSeconds()) * 1000 - time
}

function readZone(step: number): Zone {
  const [starts, offsets] = [[FIRST_TIME], [offsetAt(FIRST_TIME)]]
  for (let time = FIRST_TIME; time < LAST_TIME; ) {
    const offset = offsets[offsets.length - 1]
    let next = time + step
    if (offsetAt(next) !== offset) {
      while (next - time > 1000) {
        const middle = time + Math.floor((next - time) / 2000) * 1000
        if (offsetAt(middle) === offset) time = middle
        else next = middle
      }
      starts.push(next)
      offsets.push(offsetAt(next))
    }
    time = next
  }
  return { starts: [...starts, LAST_TIME], offsets }
}

function currentZone(): Zone {
  for (const name of ['getTimezoneOffset', 'getSeconds', 'getUTCSeconds']) requireIntact('Date.prototype', name)
  const samples = [1900, 1944, 1970, 2000, 2024].flatMap((year) =>
    [0, 6].map((month) => offsetAt(Date.UTC(year, month))),
  )
  const key = `${process.env.TZ} ${samples}`
  // Every place on Earth kept its own mean time in 1900, or has changed its offset since. Only UTC needs no search.
  if (lastZone?.key !== key) lastZone = { key, zone: readZone(samples.some(Boolean) ? STEP : 2 * 365 * DAY) }
  return lastZone.zone
}

const SAMPLES = 600
const routines = new Map<string, number | undefined>()

/** Which of the routines that Node exports is the one behind `Math[name]`, if any is. */
function routineFor(name: string): number | undefined {
  if (!routines.has(name)) {
    requireIntact('Math', name)
    const f = Math[name as 'pow']
    const samples = new Float64Array(3 * SAMPLES)
    for (let i = 0; i < SAMPLES; i++) {
      // Multiples of an irrational number are spread evenly, here over each of several scales.
      const x = ((i * Math.SQRT2) % 1) * [1, -1, 3, 40, 1e6][i % 5]
      const y = ((i * Math.PI) % 1) * 9 - 4
      samples.set([x, y, f(x, y)], 3 * i)
    }
    routines.set(name, addon().findMathRoutine(name, samples) ?? undefined)
  }
  return routines.get(name)
}

let isEnglish: boolean | undefined

function requireEnglishOrder(): void {
  isEnglish ??= /^en(-[A-Z]{2})?$/.test(new Intl.Collator().resolvedOptions().locale)
  if (!isEnglish) refuse('calls `localeCompare` in a locale other than English', 'compare with `<` and `>`')
}

/** Gathers what one compiled function needs. */
export class EnvironmentBuilder {
  private zone: Zone | undefined
  private routines: Record<string, number> | undefined

  /** Notes a call of `builtin`, or refuses it if it could not be exact here. */
  require({ name, needsZone, needsRoutine }: Builtin): void {
    if (needsZone) this.zone ??= currentZone()
    if (name === 'localeCompare') requireEnglishOrder()
    if (needsRoutine && !this.bind(name.slice('Math.'.length))) {
      refuse(`calls ${quote(name)}, whose last bit only this build of V8 can give`)
    }
  }

  /** `exponent` is given where it is a literal. Without V8's routine, only small whole powers are exact. */
  requirePower(exponent: number | undefined): void {
    if (exponent === 2 || this.bind('pow') || exponent === undefined) return
    if (exponent !== 0.5 && !(Number.isInteger(exponent) && exponent >= 0)) refuse(`raises to the power ${exponent}`)
  }

  build(): Environment | undefined {
    return (this.zone || this.routines) && { zone: this.zone, routines: this.routines }
  }

  private bind(name: string): boolean {
    const routine = routineFor(name)
    if (routine !== undefined) this.routines = { ...this.routines, [name]: routine }
    return routine !== undefined
  }
}
