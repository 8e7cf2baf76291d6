// Row keys and their ranges. Keys sort by unsigned bytes, and an empty end is the end of the table.

export const LONGEST_KEY = 32_767
export const NO_KEY: Buffer = Buffer.alloc(0)

export interface KeyRange {
  readonly start: Buffer
  readonly end: Buffer
}

export function isBefore(key: Buffer, end: Buffer): boolean {
  return end.length === 0 || key.compare(end) < 0
}

/** The least key above `key`, as an end: it is empty if there is none. */
export function keyAfter(key: Buffer): Buffer {
  if (key.length < LONGEST_KEY) return Buffer.concat([key, Buffer.of(0)])
  const next = Buffer.from(key.subarray(0, key.findLastIndex((byte) => byte < 0xff) + 1))
  if (next.length > 0) next[next.length - 1]++
  return next
}

/** Cuts a range at each of `keys` that lies inside it. The parts cover it exactly, whatever the keys are. */
export function cutAt({ start, end }: KeyRange, keys: readonly Buffer[]): KeyRange[] {
  if (!isBefore(start, end)) return []
  const starts = [start, ...keys.filter((key) => key.compare(start) > 0 && isBefore(key, end)).sort(Buffer.compare)]
  const distinct = starts.filter((key, index) => index === 0 || !key.equals(starts[index - 1]))
  return distinct.map((key, index) => ({ start: key, end: distinct[index + 1] ?? end }))
}

/** As HBase's shell prints it, and short enough for a message. */
export function shownKey(key: Buffer): string {
  const escaped = (byte: string): string => `\\x${Buffer.from(byte, 'latin1').toString('hex').toUpperCase()}`
  return `'${key.toString('latin1', 0, 80).replace(/[^ -~]|['\\]/g, escaped)}${key.length > 80 ? '...' : ''}'`
}
