// The stages that this process has lately run tasks of, and the broadcasts that they use.

import { deserialize } from 'node:v8'
import { announceDrop } from '../../shared/broadcast'
import type { StagePlan } from '../protocol/tasks'
import { receive, send } from './link'

const MOST_STAGES = 16

/** By blob, least recently used first. */
const stages = new Map<number, StagePlan>()

const broadcasts = new Map<number, unknown>()

function fetchBlob<T>(id: number): T {
  send('blob', id)
  return deserialize(receive().fields[0])
}

export function stageIn(blob: number): StagePlan {
  const stage = stages.get(blob) ?? fetchBlob<StagePlan>(blob)
  stages.delete(blob)
  stages.set(blob, stage)
  if (stages.size > MOST_STAGES) dropOldest()
  for (const [id, blob] of stage.broadcasts) if (!broadcasts.has(id)) broadcasts.set(id, fetchBlob(blob))
  return stage
}

export function broadcastOf(id: number): unknown {
  return broadcasts.get(id)
}

function dropOldest(): void {
  const [oldest] = stages.keys()
  stages.delete(oldest)
  for (const id of broadcasts.keys()) {
    if ([...stages.values()].some((stage) => stage.broadcasts.has(id))) continue
    broadcasts.delete(id)
    announceDrop(id)
  }
}
