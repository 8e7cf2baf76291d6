const MEMORY = { useMemory: true, useDisk: false }
const DISK = { useMemory: false, useDisk: true }
const BOTH = { useMemory: true, useDisk: true }

/** The name of a level, which `persist` takes in its place. */
export type StorageLevelName = Exclude<keyof typeof StorageLevel, 'prototype'>

/**
 * Where `persist` keeps partitions. Kept data is always encoded, off the V8 heap and in one copy, so Spark's
 * serialised and replicated levels act as the plain level that their name begins with.
 */
export class StorageLevel {
  static readonly NONE: StorageLevel = new StorageLevel('NONE', { useMemory: false, useDisk: false })
  /** Past the budget, the least recently used partitions are dropped, and computed again when needed. */
  static readonly MEMORY_ONLY: StorageLevel = new StorageLevel('MEMORY_ONLY', MEMORY)
  static readonly MEMORY_ONLY_2: StorageLevel = new StorageLevel('MEMORY_ONLY_2', MEMORY)
  static readonly MEMORY_ONLY_SER: StorageLevel = new StorageLevel('MEMORY_ONLY_SER', MEMORY)
  static readonly MEMORY_ONLY_SER_2: StorageLevel = new StorageLevel('MEMORY_ONLY_SER_2', MEMORY)
  /** Past the budget, partitions move to disk. */
  static readonly MEMORY_AND_DISK: StorageLevel = new StorageLevel('MEMORY_AND_DISK', BOTH)
  static readonly MEMORY_AND_DISK_2: StorageLevel = new StorageLevel('MEMORY_AND_DISK_2', BOTH)
  static readonly MEMORY_AND_DISK_SER: StorageLevel = new StorageLevel('MEMORY_AND_DISK_SER', BOTH)
  static readonly MEMORY_AND_DISK_SER_2: StorageLevel = new StorageLevel('MEMORY_AND_DISK_SER_2', BOTH)
  static readonly MEMORY_AND_DISK_DESER: StorageLevel = new StorageLevel('MEMORY_AND_DISK_DESER', BOTH)
  /** Acts as `MEMORY_AND_DISK`. */
  static readonly OFF_HEAP: StorageLevel = new StorageLevel('OFF_HEAP', BOTH)
  /** Partitions are written under `spark.local.dir`. */
  static readonly DISK_ONLY: StorageLevel = new StorageLevel('DISK_ONLY', DISK)
  static readonly DISK_ONLY_2: StorageLevel = new StorageLevel('DISK_ONLY_2', DISK)
  static readonly DISK_ONLY_3: StorageLevel = new StorageLevel('DISK_ONLY_3', DISK)

  readonly name: string
  readonly useMemory: boolean
  readonly useDisk: boolean

  private constructor(name: string, places: { useMemory: boolean; useDisk: boolean }) {
    this.name = name
    this.useMemory = places.useMemory
    this.useDisk = places.useDisk
    Object.freeze(this)
  }

  /**
   * The level's name.
   * @example
   * StorageLevel.DISK_ONLY.toString() // 'DISK_ONLY'
   */
  toString(): string {
    return this.name
  }
}
