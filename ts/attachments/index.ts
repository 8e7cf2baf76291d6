// `addFile` and `addPackage`: what a context's tasks find through `SparkFiles`.

import { accessSync, constants, realpathSync, statSync } from 'node:fs'
import { basename, join, posix, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Attachment } from '../backend/backend'
import { checkBoolean, checkString, invalid } from '../common/arguments'
import { PairddError } from '../common/errors'
import type { Call } from '../operators/call'
import { link } from './directory'
import { attachmentName, attachPackage, RESERVED_PREFIX } from './packages'
import { installedAt } from './packages-tree'
import { filesUnder } from './walk'

export { unlinkAll } from './directory'

const URL_SCHEME = /^[a-z][a-z\d+.-]+:\/\//i

export function addFile(call: Call, given: string, recursive: boolean): void {
  checkBoolean(call, 'recursive', recursive)
  if (checkString(call, 'the path', given) === '') throw invalid(call, 'a path', given)
  const isRemote = URL_SCHEME.test(given) && !given.startsWith('file:')
  const { name, path, isDirectory } = isRemote ? remoteFile(call, given) : localFile(call, given, recursive)
  if (name === '' || name.startsWith(RESERVED_PREFIX)) {
    throw invalid(call, `a path that ends in a name, and one that does not start with ${RESERVED_PREFIX}`, name)
  }

  const { session } = call
  const earlier = session.attachments.get(name)
  const isRepeated = earlier?.kind === 'path' && earlier.path === path
  if (isRepeated) return
  if (earlier && (isRemote || (earlier.kind === 'path' && URL_SCHEME.test(earlier.path)))) {
    throw new PairddError('PATH_EXISTS', `addFile has already been given another file named ${name}. Rename one`)
  }
  const attachment: Attachment =
    earlier ?? (isDirectory && session.settings.isCluster ? treeOf(path) : { kind: 'path', path })
  if (!isRemote) link(call, name, name, realpathSync(path))
  session.attachments.set(name, attachment)
}

export function addPackage(call: Call, name: string): void {
  const { from } = attachPackage(call, name)
  link(call, attachmentName(name), join(attachmentName(name), 'node_modules', name), installedAt(from, name) as string)
}

/** Spark sends no local directory to another machine, so its files go in an archive. */
function treeOf(directory: string): Attachment {
  const files = filesUnder(directory)
  if (files.length > 0) return { kind: 'tree', files }
  throw new PairddError('PATH_NOT_FOUND', `addFile finds no file in ${directory} to send to executors`)
}

interface Located {
  readonly name: string
  readonly path: string
  readonly isDirectory?: boolean
}

/** No message shows the URL, which may hold a password. */
function remoteFile(call: Call, url: string): Located {
  if (!call.session.settings.isCluster) {
    throw new PairddError('INVALID_ARGUMENT', 'addFile takes a URL only on a cluster, where Spark fetches it')
  }
  try {
    return { name: decodeURIComponent(posix.basename(new URL(url).pathname)), path: url }
  } catch {
    throw new PairddError('INVALID_ARGUMENT', 'addFile was given a URL that is not valid')
  }
}

function localFile(call: Call, given: string, recursive: boolean): Located {
  let path = given
  let stats: ReturnType<typeof statSync>
  try {
    path = given.startsWith('file://') ? fileURLToPath(given) : resolve(given)
    stats = statSync(path)
    accessSync(path, constants.R_OK)
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException
    if (code === 'ENOENT' || code === 'ENOTDIR') throw new PairddError('PATH_NOT_FOUND', `addFile cannot find ${path}`)
    throw new PairddError('IO_FAILED', `addFile cannot read ${path}: ${message}`, { cause })
  }
  if (stats.isDirectory() && !recursive) {
    throw new PairddError('INVALID_ARGUMENT', `${path} is a directory. To add all of it, call addFile(path, true)`)
  }
  if (!stats.isDirectory() && !stats.isFile()) throw invalid(call, 'a file or a directory', path)
  return { name: basename(path), path, isDirectory: stats.isDirectory() }
}
