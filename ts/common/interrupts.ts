// Lets running jobs clear up before SIGINT or SIGTERM ends the process. It listens only while there is something to clear.

const SIGNALS = ['SIGINT', 'SIGTERM'] as const
/** In milliseconds. A second signal ends the process at once. */
const MOST_DELAY = 3000

type Cleanup = () => unknown

const cleanups = new Set<Cleanup>()
let suspensions = 0
let isListening = false
let isEnding = false

function update(): void {
  const wanted = cleanups.size > 0 && suspensions === 0 && !isEnding
  if (wanted === isListening) return
  isListening = wanted
  for (const signal of SIGNALS) {
    if (wanted) process.prependListener(signal, onSignal)
    else process.off(signal, onSignal)
  }
}

function onSignal(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) > 1) {
    // The program has its own plans. A listener that ends the process only if it is the last must not see this one.
    setImmediate(suspendInterrupts())
    return
  }
  isEnding = true
  update()
  const delay = new Promise((resolve) => setTimeout(resolve, MOST_DELAY))
  const cleared = Promise.allSettled([...cleanups].map(async (cleanup) => cleanup()))
  Promise.race([cleared, delay]).then(() => process.kill(process.pid, signal))
}

/** Gives the way to withdraw `cleanup`. */
export function onInterrupt(cleanup: Cleanup): () => void {
  cleanups.add(cleanup)
  update()
  return () => {
    cleanups.delete(cleanup)
    update()
  }
}

/** A listener is not called while the thread is busy, so code that may never return must run without one. */
export function suspendInterrupts(): () => void {
  suspensions++
  update()
  return () => {
    suspensions--
    update()
  }
}
