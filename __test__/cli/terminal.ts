import { join } from 'node:path'
import { onTestFinished, vi } from 'vitest'
import { bin, outcomeOf, scratch, start } from './support'

export const PROMPT = 'pairdd> '
export const [ENTER, TAB, UP, CTRL_C, CTRL_D] = ['\r', '\t', '\x1b[A', '\x03', '\x04']
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what a terminal is sent
const CONTROLS = /\x1b(\[[\d;?]*[A-Za-z]|[78])|\r/g

/** `pairdd shell` on a real pseudo-terminal, which util-linux's `script` provides. */
export async function openTerminal(history = join(scratch(), 'history')) {
  const command = 'stty columns 200 rows 50; exec "$NODE" "$PAIRDD" shell --conf spark.ui.port=0'
  const env = { NODE: process.execPath, PAIRDD: bin, PAIRDD_HISTORY: history, TERM: 'xterm', SHELL: '/bin/sh' }
  const child = start('script', ['--quiet', '--flush', '--return', '--command', command, '/dev/null'], { env })
  onTestFinished(() => void child.kill('SIGKILL'))
  const ended = outcomeOf(child)
  let raw = ''
  let position = 0
  child.stdout.on('data', (text) => {
    raw += text
  })

  /** The screen's text from the last call up to `wanted`, once that shows. */
  function until(wanted: string): Promise<string> {
    const look = () => {
      const fresh = raw.replace(CONTROLS, '').slice(position)
      const found = fresh.indexOf(wanted)
      if (found < 0) throw new Error(`${JSON.stringify(wanted)} is not on the screen:\n${fresh}`)
      position += found + wanted.length
      return fresh.slice(0, found)
    }
    return vi.waitFor(look, { timeout: 30_000, interval: 10 })
  }

  const press = (keys: string) => void child.stdin.write(keys)

  /** What the shell prints in answer to a line. */
  async function enter(keys: string): Promise<string> {
    press(keys + ENTER)
    await until('\n')
    return (await until(PROMPT)).trim()
  }

  return { banner: await until(PROMPT), press, until, enter, ended }
}
