// The backend for a Spark cluster.

import { Actions, type Scheduler } from '../../backend/actions'
import type { BackendSettings } from '../../backend/backend'
import { Engine, type EngineJob } from '../../backend/engine/engine'
import type { StorageReport } from '../../common/observer'
import type { Node } from '../../lineage/node'
import type { Application } from './application'
import { CACHE, Holdings } from './holdings'
import { SparkScheduler } from './scheduler'

export class SparkBackend extends Actions {
  readonly #spark: Application
  readonly #holdings: Holdings

  /** The driver's own engine only encodes collections and holds results. */
  constructor(settings: BackendSettings, spark: Application) {
    const holdings = new Holdings(spark.graph)
    super(new Engine(settings), holdings)
    this.#spark = spark
    this.#holdings = holdings
  }

  protected schedulerFor(job: EngineJob, node: Node): Scheduler {
    return new SparkScheduler(job, this.#spark, this.#holdings, node)
  }

  unpersist(node: Node): void {
    this.#holdings.drop(node, CACHE)
  }

  storage(): StorageReport {
    const holdings = this.#holdings
    return {
      resident: 0,
      spilled: this.#spark.spilled,
      get cached() {
        return holdings.report()
      },
    }
  }
}
