// The first byte of an encoded value. crates/value/src/tag.rs holds the same table and explains the format.
// The enums are `const` so that the hot loops compare against literals.

// biome-ignore-all lint/suspicious/noConstEnum: tsc builds the whole package, and inlines these
export const enum Tag {
  Undefined = 0x00,
  Null = 0x01,
  False = 0x02,
  True = 0x03,
  Int32 = 0x04,
  Float64 = 0x05,
  Uint8 = 0x06,
  Ascii = 0x07,
  Utf8 = 0x08,
  Array = 0x09,
  Object = 0x0a,
  Opaque = 0x0b,
  ShortArray = 0x10,
  ShortObject = 0x20,
  ShortAscii = 0x80,
  ShortUtf8 = 0xc0,
}

/** What an opaque value holds. Below `FirstNested` the payload is raw bytes; from it on, one encoded value. */
export const enum Kind {
  Utf16 = 0x00,
  BigInt = 0x01,
  Date = 0x02,
  Buffer = 0x03,
  /** Plus a position in `TYPED_ARRAYS`. */
  TypedArray = 0x04,
  ArrayBuffer = 0x20,
  SharedArrayBuffer = 0x21,
  DataView = 0x22,

  FirstNested = 0x40,
  /** An array of its members. */
  Set = FirstNested,
  /** An array of `[key, value]`. */
  Map = 0x41,
  /** An object, to be given no prototype. */
  BareObject = 0x42,
  /** `[class id, fields]`, and for a subclass of a built-in a third item: the value as that built-in. */
  Instance = 0x43,
  /** `[source, flags, lastIndex]`. */
  RegExp = 0x44,
  /** `[name of the built-in class, fields that are not enumerable, fields]`. */
  Error = 0x45,
  /** `[length, fields]`: an array with holes, or the result of a match, which has named fields. */
  LooseArray = 0x46,
  /** An array of `[name, value]`: an object in which a name has a lone surrogate. */
  LooseObject = 0x47,
  /** As `Map`, for a map that compares its keys by value. */
  ValueMap = 0x48,
}

export const enum Limit {
  /** Counts and lengths below these fit in the tag. */
  ShortArray = 16,
  ShortObject = 32,
  ShortText = 64,
  /** The bytes before the contents, in the long forms. */
  LongHeader = 5,
  OpaqueHeader = 6,
  Depth = 200,
  RecordBytes = 256 * 1024 * 1024,
  BatchBytes = 0x7fff_ffff,
}

/** Stored data depends on this order. */
export const TYPED_ARRAYS: readonly string[] = [
  'Uint8Array',
  'Uint8ClampedArray',
  'Int8Array',
  'Uint16Array',
  'Int16Array',
  'Uint32Array',
  'Int32Array',
  'Float32Array',
  'Float64Array',
  'BigUint64Array',
  'BigInt64Array',
  'Float16Array',
]

/** The field, not enumerable, that marks a map as comparing its keys by value. */
export const BY_VALUE: unique symbol = Symbol('pairdd.byValue')
