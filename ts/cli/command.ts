// Reads the command line.

import { parseArgs } from 'node:util'
import { version } from './version'

type Conf = Record<string, string>

export type Command =
  | { readonly kind: 'print'; readonly text: string }
  | { readonly kind: 'shell'; readonly conf: Conf }
  | { readonly kind: 'submit'; readonly conf: Conf; readonly file: string; readonly args: readonly string[] }

export class UsageError extends Error {
  constructor(problem: string) {
    super(`${problem}. See \`pairdd --help\``)
  }
}

const HELP = `Usage:
  pairdd shell [options]                  Explore data at a prompt, with \`sc\` ready
  pairdd submit [options] FILE [args...]  Run a TypeScript or JavaScript job

Options:
      --master MASTER   local, local[N], local[*] (the default), or a cluster's: spark://HOST:PORT, yarn
      --name NAME       The application's name
  -c, --conf KEY=VALUE  A setting, such as pairdd.memory=2g. May be repeated
  -h, --help            Print this text
      --version         Print pairdd's version

The options are defaults for each SparkContext; what the code passes overrides them.
Everything after FILE goes to the job, in process.argv.`

const OPTIONS = {
  master: { type: 'string' },
  name: { type: 'string' },
  conf: { type: 'string', short: 'c' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean' },
} as const

export function parseCommand(args: string[]): Command {
  const settings: Conf = {}
  // As in Spark, --master and --name win over --conf wherever they stand.
  const named: Conf = {}
  let kind: 'shell' | 'submit' | undefined

  for (const token of parseArgs({ args, options: OPTIONS, strict: false, tokens: true }).tokens) {
    if (token.kind === 'option') {
      const { name, rawName, value, inlineValue } = token
      if (!Object.hasOwn(OPTIONS, name)) throw new UsageError(`There is no option ${rawName}`)
      if (name === 'help') return { kind: 'print', text: HELP }
      if (name === 'version') return { kind: 'print', text: version }
      if (value === undefined || (!inlineValue && value.startsWith('-'))) {
        throw new UsageError(`${rawName} needs a value`)
      }
      if (name === 'conf') Object.assign(settings, parseSetting(value))
      else named[name === 'master' ? 'spark.master' : 'spark.app.name'] = value
    } else if (token.kind === 'positional') {
      const { value, index } = token
      if (kind === 'submit') return { kind, conf: { ...settings, ...named }, file: value, args: args.slice(index + 1) }
      if (kind === 'shell') throw new UsageError(`shell takes no file. To run ${value}, use submit`)
      if (value !== 'shell' && value !== 'submit') throw new UsageError(`There is no command ${value}`)
      kind = value
    }
  }
  if (kind === 'shell') return { kind, conf: { ...settings, ...named } }
  throw new UsageError(kind ? 'submit needs a file to run' : 'Give a command, shell or submit')
}

function parseSetting(text: string): Conf {
  const split = text.indexOf('=')
  if (split < 1) throw new UsageError(`--conf needs KEY=VALUE, not ${JSON.stringify(text)}`)
  return { [text.slice(0, split)]: text.slice(split + 1) }
}
