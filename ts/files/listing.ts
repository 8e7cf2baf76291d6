// The operation behind a file source. It lists its files once, when they are first needed.

import type { FileFormat, Node, Operation, Split } from '../lineage/node'
import { mayHold } from '../lineage/predicate'
import { addon } from '../native/addon'
import { check, wholeNumber } from './checks'
import type { FileSettings, Paths } from './options'
import { storeSettings } from './store'

/** `list` is present when listing may be slow: on a remote store, or if it reads the files to infer their types. */
export type FilesOperation = Extract<Operation, { kind: 'files' }> & Pick<Node, 'list'>

/** A `ReadFormat` of `crates/formats/src/format.rs`, without its store. */
export interface ReadSpec {
  readonly kind: string
  readonly mode?: string | undefined
  readonly filename?: boolean | undefined
  readonly hivePartitioning?: boolean | undefined
  readonly inferSchema?: boolean | undefined
  readonly [option: string]: unknown
}

/** The answer of `crates/formats/src/plan.rs`. */
interface Listing {
  readonly splits: Split[][]
  readonly inferred: object[] | null
  /** By file, the fields that its folders give. */
  readonly folders: Readonly<Record<string, Record<string, unknown>>>
}

const MIN_SPLIT = 'mapreduce.input.fileinputformat.split.minsize'

/** As in Spark, a Hadoop key may have `spark.hadoop.` before it. */
export function hadoopSetting({ conf }: FileSettings, key: string): string | undefined {
  return conf[`spark.hadoop.${key}`] ?? conf[key]
}

function minSplitOf(settings: FileSettings): number {
  const given = hadoopSetting(settings, MIN_SPLIT) ?? '0'
  const bytes = /^\s*\d+\s*$/.test(given) ? Number(given) : given
  check(MIN_SPLIT, 'the number of bytes', bytes, wholeNumber(0, Number.MAX_SAFE_INTEGER))
  return bytes as number
}

export function filesOperation(
  settings: FileSettings,
  path: Paths,
  spec: ReadSpec,
  minPartitions = settings.defaultMinPartitions,
): FilesOperation {
  const paths = typeof path === 'string' ? [path] : path
  const store = storeSettings(settings, paths.join())
  const format: FileFormat & { store: object; inferred?: object[] } = { ...structuredClone(spec), store }
  const request = JSON.stringify({ command: 'plan', format, paths, minPartitions, minSplit: minSplitOf(settings) })

  let listing: Listing | undefined
  const settle = (answer: string): Listing => {
    listing ??= JSON.parse(answer) as Listing
    if (listing.inferred) format.inferred = listing.inferred
    return listing
  }
  const listed = (): Listing => listing ?? settle(addon().filesCommand(request))
  const list = async (): Promise<void> => {
    if (!listing) settle(await addon().filesCommandAsync(request))
  }
  const isRemote = /\b(hdfs|s3a?):/.test(`${paths} ${store['fs.defaultFS']}`) && path !== '-'

  const mayMatch: FilesOperation['mayMatch'] = (split, filter) => {
    const known = listed().folders[split.path]
    // The record that stands for a malformed one has no folder's key.
    const malformed = Object.fromEntries(Object.keys(known).map((key) => [key, undefined]))
    return mayHold(filter, known) || (spec.mode === 'permissive' && mayHold(filter, malformed))
  }

  return {
    kind: 'files',
    format,
    splits: () => listed().splits,
    list: isRemote || spec.inferSchema ? list : undefined,
    ...(spec.hivePartitioning && { mayMatch }),
  }
}
