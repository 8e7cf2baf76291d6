// Which `Host` headers to answer. Another site can point a name of its own at this machine, and its scripts could then
// read the page, so no name is trusted but the machine's own. The port is ignored, as a tunnel may change it.

import { isIP } from 'node:net'
import { hostname } from 'node:os'

function isLoopback(address: string): boolean {
  return address === '::1' || (isIP(address) === 4 && address.startsWith('127.'))
}

export function isOwnHost(header: string | undefined, bindAddress: string): boolean {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d{1,5})?$/.exec(header?.toLowerCase() ?? '') ?? []
  const host = bracketed ?? plain
  if (host === undefined) return false
  if (host === 'localhost' || isLoopback(host)) return true
  return !isLoopback(bindAddress) && (isIP(host) !== 0 || host === hostname().toLowerCase())
}

/** The host to put in the page's URL. */
export function hostFor(bindAddress: string): string {
  if (bindAddress === '0.0.0.0' || bindAddress === '::') return '127.0.0.1'
  return isIP(bindAddress) === 6 ? `[${bindAddress}]` : bindAddress
}
