// On one machine such functions run on the driver. A cluster's driver sees no records.

import { PairddError } from '../../common/errors'
import { named } from '../../runtime/failures'
import type { Label } from '../../runtime/script'

function adviceFor(reason: string): string {
  if (reason.includes('uses `this`')) return 'Copy the fields that it needs first, as in `const { rate } = this`'
  const remedy = /\b(writes?|assigns)\b/.test(reason)
    ? 'count or gather with an accumulator'
    : 'capture plain data, and make connections and the like inside mapPartitions'
  return `Each executor has only a copy of what a function captures: ${remedy}`
}

/** `reason` finishes the sentence "The function ...". */
export function cannotTravel(label: Label, reason: string): PairddError {
  const subject = /^(class|a record) /.test(reason) ? '' : 'a function '
  const message = `${named(label)} cannot run on a cluster, because ${subject}${reason}. ${adviceFor(reason)}`
  return new PairddError('NOT_SERIALIZABLE', message)
}
