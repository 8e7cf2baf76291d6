// On one machine such functions run on the driver. A cluster's driver sees no records.

import { PairddError } from '../errors'
import { named } from '../runtime/failures'
import type { Label } from '../runtime/script'

/** `reason` finishes the sentence "The function ...". */
export function cannotTravel(label: Label, reason: string): PairddError {
  const subject = /^(class|a record) /.test(reason) ? '' : 'a function '
  return new PairddError(
    'NOT_SERIALIZABLE',
    `${named(label)} cannot run on a cluster, because ${subject}${reason}. Each executor has only a copy of what a ` +
      'function captures: count or gather with an accumulator, and make connections inside mapPartitions',
  )
}
