import { readFileSync } from 'node:fs'

/** The most memory that this process has held. */
export function peakResidentBytes() {
  // On Linux, `maxRSS` can carry over the peak of the process that started this one.
  if (process.platform !== 'linux') return 1024 * process.resourceUsage().maxRSS
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1])
}
