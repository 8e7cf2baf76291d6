// The lines typed in earlier shells. They may hold secrets, so only their owner can read the file.

import { appendFileSync, chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'

export const HISTORY_SIZE = 1000
const OWNER_ONLY = 0o600

export class History {
  #file: string | undefined = process.env.PAIRDD_HISTORY ?? join(homedir(), '.pairdd_history')

  /** Newest first. */
  load(): string[] {
    let lines: string[] = []
    this.#withFile((file) => {
      appendFileSync(file, '', { mode: OWNER_ONLY })
      if (!statSync(file).isFile()) return
      chmodSync(file, OWNER_ONLY)
      lines = readFileSync(file, 'utf8').split('\n').filter(Boolean)
      if (lines.length > 2 * HISTORY_SIZE) writeFileSync(file, `${lines.slice(-HISTORY_SIZE).join('\n')}\n`)
    })
    return lines.slice(-HISTORY_SIZE).reverse()
  }

  /** Line by line, so that a crash loses nothing and two shells do not overwrite each other. */
  add(line: string): void {
    if (line.trim() !== '') this.#withFile((file) => appendFileSync(file, `${line}\n`, { mode: OWNER_ONLY }))
  }

  #withFile(use: (file: string) => void): void {
    try {
      if (this.#file) use(this.#file)
    } catch (error) {
      this.#file = undefined
      console.error(`History will not be saved: ${(error as Error).message}`)
    }
  }
}
