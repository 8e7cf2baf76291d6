#!/usr/bin/env node
// The `pairdd` command.

import { PairddError } from '../common/errors'
import { defaultConf, readSettings } from '../common/settings'
import { type Command, parseCommand, UsageError } from './command'
import { guardOutput } from './output'

const WRONG_USAGE = 2

function run(command: Command): void {
  if (command.kind === 'print') {
    console.log(command.text)
    return
  }
  // A bad setting is refused before any of the user's code runs.
  readSettings({ conf: command.conf })
  Object.assign(defaultConf, command.conf)
  guardOutput()
  if (command.kind === 'submit') (require('./submit') as typeof import('./submit')).submit(command.file, command.args)
  else void (require('./shell') as typeof import('./shell')).runShell()
}

try {
  run(parseCommand(process.argv.slice(2)))
} catch (error) {
  if (!(error instanceof UsageError || error instanceof PairddError)) throw error
  console.error(`pairdd: ${error.message}`)
  process.exitCode = WRONG_USAGE
}
