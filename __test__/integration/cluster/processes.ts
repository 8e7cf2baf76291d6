// What Linux says of a process.

import { readdirSync, readFileSync, readlinkSync } from 'node:fs'
import { vi } from 'vitest'

/** Long enough for a JVM to start or stop on a busy machine. */
export const PATIENTLY = { timeout: 90_000, interval: 50 }

/** Empty once the process has gone. */
function read(pid: number, name: string, reader = (path: string) => readFileSync(path, 'utf8')): string {
  try {
    return reader(`/proc/${pid}/${name}`)
  } catch {
    return ''
  }
}

/** Empty for a process that has ended, even if nobody has collected it yet. */
export function commandOf(pid: number): string {
  return read(pid, 'cmdline').replaceAll('\0', ' ').trim()
}

export function parentOf(pid: number): number {
  return Number(/^PPid:\s*(\d+)/m.exec(read(pid, 'status'))?.[1])
}

export function descendantsOf(ancestor: number): number[] {
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger)
  const parents = new Map(pids.map((pid) => [pid, parentOf(pid)]))
  const below = (parent: number): number[] =>
    pids.filter((pid) => parents.get(pid) === parent).flatMap((child) => [child, ...below(child)])
  return below(ancestor)
}

/** Waits until a descendant of `ancestor` has such a command line. */
export function descendantRunning(ancestor: number, command: RegExp): Promise<number> {
  return vi.waitUntil(() => descendantsOf(ancestor).find((pid) => command.test(commandOf(pid))), PATIENTLY)
}

export async function allEnded(pids: number[]): Promise<void> {
  await vi.waitFor(() => {
    const left = pids.filter((pid) => commandOf(pid) !== '').map((pid) => `${pid} ${commandOf(pid).slice(-200)}`)
    if (left.length > 0) throw new Error(`Still running:\n${left.join('\n')}`)
  }, PATIENTLY)
}

/** For each of the kernel's tables of sockets: the column of the inode, and whether a stranger can reach a row's socket. */
const SOCKET_TABLES: Record<string, [inode: number, isOpen: (row: string[]) => boolean]> = {
  tcp: [9, (row) => row[3] === '0A'],
  tcp6: [9, (row) => row[3] === '0A'],
  udp: [9, () => true],
  udp6: [9, () => true],
  // One of a pair has no name.
  unix: [6, (row) => row[7] !== undefined],
}

/** The protocol of each socket on which a process listens. */
export function listenersOf(pid: number): string[] {
  const held = readdirSync(`/proc/${pid}/fd`).map((fd) => read(pid, `fd/${fd}`, (path) => readlinkSync(path)))
  return Object.entries(SOCKET_TABLES).flatMap(([table, [inode, isOpen]]) =>
    read(pid, `net/${table}`)
      .split('\n')
      .map((line) => line.trim().split(/\s+/))
      .filter((row) => held.includes(`socket:[${row[inode]}]`) && isOpen(row))
      .map(() => table.replace('6', '')),
  )
}
