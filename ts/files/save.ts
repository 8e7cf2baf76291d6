// File sinks: the parts are written out of sight, and appear all at once or not at all.

import { classNameOf, prototypeOfClass } from '../codec/classes'
import { PairddError } from '../common/errors'
import type { FileFormat } from '../lineage/node'
import { addon } from '../native/addon'
import { check, checkOptions, delimiter, flag, names, oneOf, type Rules, text } from './checks'
import type { FileSettings, SaveCsvOptions, SaveOptionsByKind } from './options'
import { storeSettings } from './store'

export type SaveKind = keyof SaveOptionsByKind

/** Writes every partition to its target. */
export type WriteParts = (format: FileFormat, target: (partition: number) => string) => Promise<void>

const EXTENSIONS = { gzip: '.gz', zstd: '.zst', bzip2: '.bz2' }
const RULES: Rules = { overwrite: flag, extension: flag }
const TEXT_RULES: Rules = { ...RULES, compression: oneOf(...Object.keys(EXTENSIONS)) }
const WRITABLE = oneOf('text', 'int', 'long', 'float', 'double', 'boolean', 'bytes', 'null')

interface SinkKind {
  readonly method: string
  readonly suffix: string
  readonly rules: Rules
}

const SINKS: Readonly<Record<SaveKind, SinkKind>> = {
  text: { method: 'saveAsTextFile', suffix: '.txt', rules: TEXT_RULES },
  json: { method: 'saveAsJsonFile', suffix: '.jsonl', rules: TEXT_RULES },
  csv: {
    method: 'saveAsCsvFile',
    suffix: '.csv',
    rules: { ...TEXT_RULES, columns: names, delimiter, header: flag, escapeFormulas: flag, bom: flag },
  },
  sequence: {
    method: 'saveAsSequenceFile',
    suffix: '.seq',
    rules: {
      ...RULES,
      keyType: WRITABLE,
      valueType: WRITABLE,
      compression: oneOf('deflate', 'gzip', 'zstd', 'bzip2', 'snappy'),
      compressionType: oneOf('record', 'block'),
    },
  },
  object: { method: 'saveAsObjectFile', suffix: '.pairdd', rules: RULES },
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
  const { method, suffix, rules } = SINKS[kind]
  check(method, 'the path', path, text)
  if (options !== undefined) checkOptions(method, options, rules)
  const { overwrite = false, extension: isNamed, ...rest } = structuredClone(options ?? {}) as SaveCsvOptions
  const store = storeSettings(settings, path)
  // A SequenceFile names its codec inside.
  const packed = rest.compression && kind !== 'sequence' ? EXTENSIONS[rest.compression] : ''
  const extension = ((isNamed ?? rest.bom) ? suffix : '') + packed
  // Each task then takes a header from its own first record.
  const alignsHeaders = kind === 'csv' && rest.columns === undefined && rest.header !== false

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
    const format = { kind, ...rest, store, notes: alignsHeaders ? output.staging : undefined }
    try {
      await run(format, (partition) => `${output.staging}/${parts[partition]}`)
      if (alignsHeaders) await send({ command: 'alignHeaders', options: rest, staging: output.staging })
      await send({ command: 'commit', output, parts })
    } catch (error) {
      // What is left behind is hidden, and the job's own failure is the one to report.
      await send({ command: 'abort', output }).catch(() => undefined)
      throw withClassName(error)
    }
  })
}
