// File sinks: the parts are written out of sight, and appear all at once or not at all.

import { classNameOf, prototypeOfClass } from '../codec/classes'
import { PairddError } from '../common/errors'
import type { FileFormat } from '../lineage/node'
import { addon } from '../native/addon'
import { check, checkOptions, delimiter, flag, names, oneOf, type Rules, text } from './checks'
import type { FileSettings, SaveOptionsByKind, SaveTextOptions } from './options'
import { storeSettings } from './store'

export type SaveKind = keyof SaveOptionsByKind

/** Writes every partition to its target. */
export type WriteParts = (format: FileFormat, target: (partition: number) => string) => Promise<void>

const EXTENSIONS = { gzip: '.gz', zstd: '.zst', bzip2: '.bz2' }
const TEXT_RULES: Rules = { overwrite: flag, compression: oneOf(...Object.keys(EXTENSIONS)) }
const WRITABLE = oneOf('text', 'int', 'long', 'float', 'double', 'boolean', 'bytes', 'null')

const SINKS: Readonly<Record<SaveKind, { readonly method: string; readonly rules: Rules }>> = {
  text: { method: 'saveAsTextFile', rules: TEXT_RULES },
  json: { method: 'saveAsJsonFile', rules: TEXT_RULES },
  csv: {
    method: 'saveAsCsvFile',
    rules: { ...TEXT_RULES, columns: names, delimiter, header: flag, escapeFormulas: flag },
  },
  sequence: {
    method: 'saveAsSequenceFile',
    rules: {
      overwrite: flag,
      keyType: WRITABLE,
      valueType: WRITABLE,
      compression: oneOf('deflate', 'gzip', 'zstd', 'bzip2', 'snappy'),
      compressionType: oneOf('record', 'block'),
    },
  },
  object: { method: 'saveAsObjectFile', rules: { overwrite: flag } },
}

/** The engine knows a class only by its id. */
function withClassName(error: unknown): unknown {
  if (!(error instanceof PairddError) || error.code !== 'NOT_SERIALIZABLE') return error
  const message = error.message.replace(/class #(\d+)/, (_, id) => classNameOf(prototypeOfClass(Number(id))))
  return message === error.message ? error : new PairddError(error.code, message)
}

/** Checks its arguments at once; then stages what `run` writes, and commits it or clears it away. */
export function saveFiles<Kind extends SaveKind>(
  settings: FileSettings,
  kind: Kind,
  path: string,
  options: SaveOptionsByKind[Kind] | undefined,
  countPartitions: () => Promise<number>,
  run: WriteParts,
): Promise<void> {
  const { method, rules } = SINKS[kind]
  check(method, 'the path', path, text)
  if (options !== undefined) checkOptions(method, options, rules)
  const { overwrite = false, ...rest } = structuredClone(options ?? {}) as SaveTextOptions
  const store = storeSettings(settings, path)
  const format = { kind, ...rest, store }
  // A SequenceFile names its codec inside.
  const extension = rest.compression && kind !== 'sequence' ? EXTENSIONS[rest.compression] : ''

  const send = (request: object): Promise<string> => addon().filesCommandAsync(JSON.stringify({ ...request, store }))

  // The input is listed first, since the output may lie inside it.
  return countPartitions().then(async (numPartitions) => {
    const digits = Math.max(5, String(numPartitions - 1).length)
    const answer = await send({ command: 'begin', path, overwrite })
    const output = JSON.parse(answer) as { readonly staging: string }
    const parts = Array.from(
      { length: numPartitions },
      (_, at) => `part-${String(at).padStart(digits, '0')}${extension}`,
    )
    try {
      await run(format, (partition) => `${output.staging}/${parts[partition]}`)
      await send({ command: 'commit', output, parts })
    } catch (error) {
      // What is left behind is hidden, and the job's own failure is the one to report.
      await send({ command: 'abort', output }).catch(() => undefined)
      throw withClassName(error)
    }
  })
}
