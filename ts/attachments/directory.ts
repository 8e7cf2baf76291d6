// The driver's own directory of added files: links, laid out as Spark lays out its copies on an executor.
//
// There is one for the process, because `SparkFiles` belongs to no context. Worker threads and piped programs find it
// through the environment.

import { copyFileSync, mkdirSync, mkdtempSync, rmSync, statSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { PairddError } from '../common/errors'
import type { Call } from '../operators/call'
import type { Session } from '../session'

const entries = new Map<string, { readonly target: string; readonly users: Set<Session> }>()
let root: { readonly path: string; readonly inherited: string | undefined } | undefined

/** Makes `inside`, which is the entry `name` or a path within it, lead to the real path `target`. */
export function link({ method, session }: Call, name: string, inside: string, target: string): void {
  const entry = entries.get(name) ?? { target, users: new Set() }
  if (entry.target !== target) {
    const message = `${method} cannot add ${target}, because ${entry.target} was added under the same name`
    throw new PairddError('PATH_EXISTS', message)
  }
  try {
    if (!entries.has(name)) place(join(openRoot(), inside), target)
  } catch (cause) {
    throw new PairddError('IO_FAILED', `${method} cannot add ${target}: ${(cause as Error).message}`, { cause })
  }
  entry.users.add(session)
  entries.set(name, entry)
}

/** Removes the links that no other context has asked for. */
export function unlinkAll(session: Session): void {
  if (!root) return
  for (const [name, { users }] of entries) {
    if (!users.delete(session) || users.size > 0) continue
    entries.delete(name)
    rmSync(join(root.path, name), { recursive: true, force: true })
  }
  if (entries.size === 0) closeRoot()
}

function place(path: string, target: string): void {
  mkdirSync(dirname(path), { recursive: true })
  // On Windows only a link to a directory needs no privilege.
  if (process.platform === 'win32' && statSync(target).isFile()) copyFileSync(target, path)
  else symlinkSync(target, path, 'junction')
}

function openRoot(): string {
  if (!root) {
    root = { path: mkdtempSync(resolve(tmpdir(), 'pairdd-files-')), inherited: process.env.PAIRDD_FILES_ROOT }
    process.env.PAIRDD_FILES_ROOT = root.path
    process.on('exit', closeRoot)
  }
  return root.path
}

function closeRoot(): void {
  if (!root) return
  rmSync(root.path, { recursive: true, force: true })
  if (root.inherited === undefined) delete process.env.PAIRDD_FILES_ROOT
  else process.env.PAIRDD_FILES_ROOT = root.inherited
  process.off('exit', closeRoot)
  root = undefined
}
