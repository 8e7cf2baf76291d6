// Executors have neither the driver's AWS profile nor its SDK, so each stage takes keys with it.

import type { FileFormat } from '../../lineage/node'
import { addon } from '../../native/addon'

export function withExecutorCredentials(format: FileFormat): FileFormat {
  const { store } = format as { readonly store?: object }
  if (!store || !('aws.profile.command' in store)) return format
  const portable = addon().filesCommand(JSON.stringify({ command: 'forExecutors', store }))
  return { ...format, store: JSON.parse(portable) } as FileFormat
}
