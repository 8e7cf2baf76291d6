// Ends a call on the driver that takes too long, even inside a regular expression.

import { createContext, Script } from 'node:vm'

const context = createContext({ work: undefined })
const script = new Script('work()')

/** Nothing if `work` was ended, in which case none of its `finally` blocks has run. */
export function within<T>(milliseconds: number, work: () => T): { readonly value: T } | undefined {
  context.work = work
  try {
    return { value: script.runInContext(context, { timeout: milliseconds }) }
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return undefined
    throw error
  } finally {
    context.work = undefined
  }
}
