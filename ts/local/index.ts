// The backend for `local` masters.

import { Actions, type Scheduler } from '../backend/actions'
import type { BackendSettings } from '../backend/backend'
import { Engine, type EngineJob } from '../backend/engine/engine'
import type { Application } from '../cluster/driver/application'
import type { StorageReport } from '../common/observer'
import type { Node } from '../lineage/node'
import { addon } from '../native/addon'
import { LocalScheduler } from './scheduler'
import { Stores } from './stores'

export class LocalBackend extends Actions {
  readonly #engine: Engine
  readonly #stores: Stores
  readonly #spark: () => Application

  /** `spark` is asked only by a job that uses one of Hadoop's formats. */
  constructor(settings: BackendSettings, spark: () => Application) {
    const engine = new Engine(settings)
    const stores = new Stores(engine)
    super(engine, stores)
    this.#engine = engine
    this.#stores = stores
    this.#spark = spark
  }

  protected schedulerFor(job: EngineJob): Scheduler {
    return new LocalScheduler(job, this.#stores, this.#spark)
  }

  unpersist(node: Node): void {
    this.#stores.unpersist(node)
  }

  storage(): StorageReport {
    const { cache } = this.#stores
    return {
      ...JSON.parse(addon().usage(this.#engine.id)),
      get cached() {
        return cache.report()
      },
    }
  }
}
