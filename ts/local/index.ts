// The backend for `local` masters.

import { Actions } from '../backend/actions'
import type { BackendSettings } from '../backend/backend'
import { Engine, type EngineJob } from '../backend/engine/engine'
import type { Scheduler } from '../backend/scheduler'
import type { Application } from '../cluster/driver/application'
import type { StorageReport } from '../common/observer'
import type { Node } from '../lineage/node'
import { partitioningOf } from '../lineage/partitioning'
import { addon } from '../native/addon'
import { LocalBlockManager } from './block-manager'
import { LocalScheduler } from './scheduler'

export class LocalBackend extends Actions {
  readonly #engine: Engine
  readonly #blocks: LocalBlockManager
  readonly #spark: () => Application

  /** `spark` is asked only by a job that uses one of Hadoop's formats. */
  constructor(settings: BackendSettings, spark: () => Application) {
    const engine = new Engine(settings)
    const blocks = new LocalBlockManager(engine)
    super(engine, { blocks, isCluster: false })
    this.#engine = engine
    this.#blocks = blocks
    this.#spark = spark
  }

  protected schedulerFor(job: EngineJob, node: Node): Scheduler {
    return new LocalScheduler(job, node, this.#blocks, this.#spark)
  }

  protected isCached(node: Node): boolean {
    const count = this.#blocks.cache.count(node)
    return count > 0 && count === partitioningOf(node).numPartitions
  }

  unpersist(node: Node): void {
    this.#blocks.unpersist(node)
  }

  storage(): StorageReport {
    const { cache } = this.#blocks
    return {
      ...JSON.parse(addon().usage(this.#engine.id)),
      get cached() {
        return cache.report()
      },
    }
  }
}
