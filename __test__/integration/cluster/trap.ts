// Holds a task at a chosen point, so that a test can look at its processes or kill them.

import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, vi } from 'vitest'
import { scratchDirectory } from '../../support/api'
import { commandOf, PATIENTLY, parentOf } from './processes'

export interface TaskProcesses {
  node: number
  executor: number
}

/** The path of a file for `spinOnce` and `caughtIn`. */
export function newTrap(): string {
  return join(scratchDirectory(), 'pid')
}

/** In a task: the first to get here writes down its process, and loops for ever. Any other goes on. */
export function spinOnce(trap: string): void {
  try {
    writeFileSync(trap, String(process.pid), { flag: 'wx' })
  } catch {
    return
  }
  for (;;);
}

/** Waits for a task to write its process id to `trap`. Fails at once if its `job` ends first. */
export async function caughtIn(trap: string, job: Promise<unknown>): Promise<TaskProcesses> {
  const early = job.then((result) => Promise.reject(new Error(`No task was caught: ${JSON.stringify(result)}`)))
  const written = vi.waitUntil(() => existsSync(trap) && Number(readFileSync(trap, 'utf8')), PATIENTLY)
  const node = await Promise.race([written, early])
  const executor = parentOf(node)
  expect(commandOf(executor)).toContain('CoarseGrainedExecutorBackend')
  return { node, executor }
}
