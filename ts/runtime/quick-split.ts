// V8 leaves optimised code for its runtime at every `split`, which on a short line costs four times what this loop
// does. Nearly every job splits lines, and a worker's built-ins are pairdd's own, so there the loop takes its place.

const builtIn = String.prototype.split

const replacement = {
  split(this: unknown, separator: unknown, limit: unknown): string[] {
    if (typeof this !== 'string' || typeof separator !== 'string' || separator === '' || limit !== undefined) {
      return Reflect.apply(builtIn, this, [separator, limit])
    }
    let end = this.indexOf(separator)
    if (end < 0) return [this]
    const first = this.substring(0, end)
    let start = end + separator.length
    end = this.indexOf(separator, start)
    // A literal is allocated at its final size, where a push would grow the array to seventeen.
    if (end < 0) return [first, this.substring(start)]
    const pieces = [first]
    for (; end >= 0; end = this.indexOf(separator, start)) {
      pieces[pieces.length] = this.substring(start, end)
      start = end + separator.length
    }
    pieces[pieces.length] = this.substring(start)
    return pieces
  },
}

export function installQuickSplit(): void {
  Object.defineProperty(String.prototype, 'split', { value: replacement.split })
}
