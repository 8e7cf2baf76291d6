// V8 leaves optimised code for its runtime at every `split`, which on a short line costs four times what this loop
// does. Nearly every job splits lines, so shipped code calls this in place of `text.split(separator)`.

/** `spelling` is how the code names `text`, for the error that JavaScript would give. */
export function quickSplit(spelling: string, text: unknown, separator: unknown): unknown {
  if (typeof text !== 'string' || typeof separator !== 'string' || separator === '') {
    const split: unknown = (text as string).split
    if (typeof split !== 'function') throw new TypeError(`${spelling}.split is not a function`)
    return Reflect.apply(split, text, [separator])
  }
  let end = text.indexOf(separator)
  if (end < 0) return [text]
  const first = text.substring(0, end)
  let start = end + separator.length
  end = text.indexOf(separator, start)
  // A literal is allocated at its final size, where a push would grow the array to seventeen.
  if (end < 0) return [first, text.substring(start)]
  const pieces = [first]
  for (; end >= 0; end = text.indexOf(separator, start)) {
    pieces[pieces.length] = text.substring(start, end)
    start = end + separator.length
  }
  pieces[pieces.length] = text.substring(start)
  return pieces
}
