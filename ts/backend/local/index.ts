// The backend for `local` masters.

import { addon } from '../../native/addon'
import type { Node } from '../../plan/node'
import { Actions, type Scheduler } from '../actions'
import type { BackendSettings } from '../backend'
import { Engine, type EngineJob } from '../engine/engine'
import type { StorageReport } from '../observer'
import type { Application } from '../spark/application'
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
