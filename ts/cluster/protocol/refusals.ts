// On one machine such functions run on the driver. A cluster's driver sees no records.

import { PairddError } from '../../common/errors'
import { named } from '../../runtime/failures'
import type { Label } from '../../runtime/script'
import type { DriverReason } from '../../snapshot/refusal'

const COPIES = 'Each executor has only a copy of what a function captures'
const CAPTURE_DATA = `${COPIES}: capture plain data, and make connections and the like inside mapPartitions`

const ADVICE: Readonly<Record<DriverReason['kind'], string>> = {
  this: 'Copy the fields that it needs first, as in `const { rate } = this`',
  write: `${COPIES}: count or gather with an accumulator`,
  class: CAPTURE_DATA,
  capture: CAPTURE_DATA,
}

export function cannotTravel(label: Label, { kind, reason }: DriverReason): PairddError {
  const subject = kind === 'class' ? '' : 'a function '
  const message = `${named(label)} cannot run on a cluster, because ${subject}${reason}. ${ADVICE[kind]}`
  return new PairddError('NOT_SERIALIZABLE', message)
}
