/** Why functions must run on the driver, as written. `reason` finishes the sentence "The function ...". */
export interface DriverReason {
  /** With `class`, `reason` is a whole clause about a record's class. */
  readonly kind: 'write' | 'this' | 'class' | 'capture'
  readonly reason: string
}

/** Thrown while a closure is serialized. */
export class Refusal extends Error {
  readonly kind: DriverReason['kind']

  constructor(reason: string, kind: DriverReason['kind'] = 'capture') {
    super(reason)
    this.kind = kind
  }
}
