// The backend for a Spark cluster.

import { Actions } from '../../backend/actions'
import type { BackendSettings } from '../../backend/backend'
import { Engine, type EngineJob } from '../../backend/engine/engine'
import type { Scheduler } from '../../backend/scheduler'
import type { StorageReport } from '../../common/observer'
import type { Node } from '../../lineage/node'
import type { Application } from './application'
import { CACHE, SparkBlockManager } from './block-manager'
import { SparkScheduler } from './scheduler'

export class SparkBackend extends Actions {
  readonly #spark: Application
  readonly #blocks: SparkBlockManager

  /** The driver's own engine only encodes collections and holds results. */
  constructor(settings: BackendSettings, spark: Application) {
    const blocks = new SparkBlockManager(spark.graph)
    super(new Engine(settings), { blocks, isCluster: true })
    this.#spark = spark
    this.#blocks = blocks
  }

  protected schedulerFor(job: EngineJob, node: Node): Scheduler {
    return new SparkScheduler(job, this.#spark, this.#blocks, node)
  }

  protected isCached(node: Node): boolean {
    return this.#blocks.get(node, CACHE) !== undefined
  }

  unpersist(node: Node): void {
    this.#blocks.drop(node, CACHE)
  }

  storage(): StorageReport {
    const blocks = this.#blocks
    return {
      resident: 0,
      spilled: this.#spark.spilled,
      get cached() {
        return blocks.report()
      },
    }
  }
}
