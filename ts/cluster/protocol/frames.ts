// Messages between Node and a JVM. Each is its length, and then some fields that each come after their own length.
// Lengths are four bytes, big-endian. The first field names the message. `Link.java` is the other side.

/** Anything but bytes goes as its text, and a list of numbers with commas between them. */
export type Field = Uint8Array | string | number | readonly number[]

export const LENGTH_BYTES = 4

export function frameOf(fields: readonly Field[]): Buffer {
  const parts = fields.map((field) => (field instanceof Uint8Array ? field : Buffer.from(String(field))))
  const frame = Buffer.allocUnsafeSlow(parts.reduce((sum, { length }) => sum + LENGTH_BYTES + length, LENGTH_BYTES))
  let at = frame.writeInt32BE(frame.length - LENGTH_BYTES)
  for (const part of parts) {
    at = frame.writeInt32BE(part.length, at)
    frame.set(part, at)
    at += part.length
  }
  return frame
}

export interface Message {
  readonly name: string
  readonly fields: readonly Buffer[]
}

/** `body` is what follows the message's length. */
export function messageOf(body: Uint8Array): Message {
  const bytes = Buffer.from(body.buffer, body.byteOffset, body.length)
  const fields: Buffer[] = []
  for (let at = 0; at < bytes.length; ) {
    const start = at + LENGTH_BYTES
    at = start + bytes.readInt32BE(at)
    fields.push(bytes.subarray(start, at))
  }
  return { name: String(fields.shift()), fields }
}
