// Hadoop's InputFormats and OutputFormats, which run in Spark's JVMs.

import type { BlockRef, Blocks } from '../../backend/engine/blocks'
import type { EngineJob } from '../../backend/engine/engine'
import type { HadoopSpec } from '../../lineage/node'
import { named } from '../../runtime/failures'
import type { Label } from '../../runtime/script'
import { Answer } from './answer'
import { fetchBlocks } from './fetch'
import type { Gateway } from './gateway'
import type { Graph, Remote } from './graph'

interface Input {
  readonly partitions: Answer
  /** The RDD that the answer is about. */
  rdd?: Remote
}

export class HadoopFormats {
  readonly #gateway: () => Gateway
  readonly #graph: Graph
  readonly #inputs = new WeakMap<HadoopSpec, Input>()

  constructor(gateway: () => Gateway, graph: Graph) {
    this.#gateway = gateway
    this.#graph = graph
  }

  /** How many partitions an input has. Spark lists it when first asked. */
  partitionsOf(spec: HadoopSpec): Answer {
    const known = this.#inputs.get(spec)
    if (known) return known.partitions
    const input: Input = {
      partitions: new Answer(this.#gateway, () => {
        input.rdd = this.#graph.reserve()
        return { description: 'Hadoop input', fields: ['hadoopRead', input.rdd.id, ...Object.entries(spec).flat()] }
      }),
    }
    this.#inputs.set(spec, input)
    return input.partitions
  }

  rddOf(spec: HadoopSpec): Remote {
    this.partitionsOf(spec).now()
    return this.#inputs.get(spec)?.rdd as Remote
  }

  /** Reads some partitions into the driver's engine, through a Spark on this machine. */
  async fetch(spec: HadoopSpec, partitions: readonly number[], job: EngineJob): Promise<Blocks> {
    const ascending = partitions.toSorted((a, b) => a - b)
    const fields = [this.rddOf(spec).id, 'DIRECT', ascending]
    const blocks = new Map<number, BlockRef>()
    await fetchBlocks(this.#gateway(), job, 'Hadoop input', fields, (at, block) => blocks.set(ascending[at], block))
    return partitions.map((partition) => [blocks.get(partition) as BlockRef])
  }

  async write(blocks: Remote, spec: HadoopSpec, label: Label, signal: AbortSignal): Promise<void> {
    const fields = ['hadoopWrite', blocks.id, ...Object.entries(spec).flat()]
    await this.#gateway().ask({ description: named(label), fields, signal })
  }
}
