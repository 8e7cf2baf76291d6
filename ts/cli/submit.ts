// `pairdd submit`: runs a file as this process's main module, so its exit code and its signals are the command's.

import Module from 'node:module'
import { resolve } from 'node:path'
import { STAND_IN } from './hooks'
import { extendImport, extendRequire } from './loaders'
import { describeError } from './output'
import { isFile } from './resolve'

export function submit(file: string, args: readonly string[]): void {
  const job = resolve(file)
  if (!isFile(job)) {
    console.error(`pairdd: There is no file ${job}`)
    process.exitCode = 1
    return
  }
  process.argv.splice(1, process.argv.length, job, ...args)
  process.on('uncaughtExceptionMonitor', reportCrash)
  extendRequire()
  extendImport(job)
  Module.runMain(STAND_IN)
}

function reportCrash(error: unknown): void {
  if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()) return
  const description = describeError(error)
  // Only Node's own report can say where a module has a syntax error or a bad import.
  if (error instanceof SyntaxError && !description.includes('\n')) return
  console.error(description)
  process.exit(1)
}
