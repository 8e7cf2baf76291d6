// Figures as people read them.

/** Three significant digits at most, and one decimal at most. */
function short(value: number): string {
  return value >= 99.95 ? value.toFixed(0) : value.toFixed(1).replace(/\.0$/, '')
}

function scaled(value: number, step: number, units: readonly string[]): string {
  let unit = 0
  while (unit < units.length - 1 && value / step ** unit >= 999.5) unit++
  return `${short(value / step ** unit)}${units[unit]}`
}

export function count(value: number): string {
  return scaled(value, 1000, ['', 'K', 'M', 'B', 'T'])
}

export function bytes(value: number): string {
  return scaled(value, 1024, [' B', ' KiB', ' MiB', ' GiB', ' TiB'])
}

export function duration(ms: number): string {
  if (ms < 999.5) return `${ms < 10 ? short(ms) : Math.round(ms)} ms`
  if (ms < 59_950) return `${short(ms / 1000)} s`
  const seconds = Math.round(ms / 1000)
  const minutes = Math.floor(seconds / 60)
  return minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`
}

export function plural(amount: number, noun: string): string {
  return `${count(amount)} ${noun}${amount === 1 ? '' : 's'}`
}

/** Such as `map at job.ts:12`, without the directory. */
export function called({ operation, site }: { readonly operation: string; readonly site: string }): string {
  return `${operation} at ${site.replace(/^.*[/\\]/, '')}`
}
