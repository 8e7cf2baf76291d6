// Where in the user's code a method was called.

type Callee = (...args: never[]) => unknown

/** The `file:line` at the end of a stack frame, with or without a function name before it. */
const LOCATION = /^\s*at (?:.*? \()?(.+):(\d+):\d+\)?$/

/**
 * Notes the code that called the public method that called `callee`. Capturing frames is cheap and formatting them is
 * not, so that waits until the site is asked for. It goes through `stack`, the one place where source maps apply.
 */
export function captureSite(callee: Callee): () => string {
  const limit = Error.stackTraceLimit
  let trace: { stack?: unknown } | undefined = {}
  // The public method, perhaps a built-in such as Array.map, and the user's code. Reflect.set tolerates a frozen Error.
  Reflect.set(Error, 'stackTraceLimit', 3)
  Error.captureStackTrace(trace, callee)
  Reflect.set(Error, 'stackTraceLimit', limit)

  let site = ''
  return () => {
    if (trace) site = siteIn(String(trace.stack))
    trace = undefined
    return site
  }
}

function siteIn(stack: string): string {
  for (const frame of stack.split('\n').slice(2)) {
    const [, file, line] = LOCATION.exec(frame) ?? []
    if (file) return `${pathOf(file)}:${line}`
  }
  return 'an unknown place'
}

function pathOf(file: string): string {
  if (!file.startsWith('file://')) return file
  try {
    return (require('node:url') as typeof import('node:url')).fileURLToPath(file)
  } catch {
    return file
  }
}
