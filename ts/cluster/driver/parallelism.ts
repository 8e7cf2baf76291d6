// A cluster's default parallelism, which only Spark knows.

import { sparkConfDirectory, sparkDefaults } from '../../common/conf-files'
import { Answer } from './answer'
import type { Gateway, Request } from './gateway'
import { sparkHome } from './installation'

const REQUEST: Request = { description: '', fields: ['parallelism'] }
const DYNAMIC = 'spark.dynamicAllocation.enabled'

export class Parallelism {
  readonly #gateway: () => Gateway
  readonly #conf: Readonly<Record<string, string>>
  readonly #first: Answer

  constructor(gateway: () => Gateway, conf: Readonly<Record<string, string>>) {
    this.#gateway = gateway
    this.#conf = conf
    this.#first = new Answer(gateway, () => REQUEST)
  }

  /** Blocks until Spark has started. Under dynamic allocation executors come and go, so Spark is asked each time. */
  now(): number {
    const dynamic = this.#conf[DYNAMIC] ?? sparkDefaults(sparkConfDirectory(sparkHome()))[DYNAMIC]
    return dynamic?.trim().toLowerCase() === 'true' ? Number(this.#gateway().askNow(REQUEST)) : this.#first.now()
  }

  /** After this, `now` returns at once. */
  learn(): Promise<void> {
    return this.#first.learn()
  }
}
