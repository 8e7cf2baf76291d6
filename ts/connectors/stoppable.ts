// A generator hears `return()` only when it next yields, which is too late for one that is waiting for a server.

/** The signal is aborted at `return()`, which resolves once the generator has cleaned up. */
export function stoppable<T>(generate: (signal: AbortSignal) => AsyncGenerator<T, void>): AsyncIterable<T> {
  return {
    [Symbol.asyncIterator]() {
      const stop = new AbortController()
      const generator = generate(stop.signal)
      return {
        next: () => generator.next(),
        return: () => {
          stop.abort()
          return generator.return()
        },
      }
    },
  }
}
