package pairdd.hadoop;

/** The first byte of an encoded value. crates/value/src/tag.rs holds the same table and explains the format. */
final class Tag {
  private Tag() {}

  static final int UNDEFINED = 0x00;
  static final int NULL = 0x01;
  static final int FALSE = 0x02;
  static final int TRUE = 0x03;
  static final int INT32 = 0x04;
  static final int FLOAT64 = 0x05;
  static final int UINT8 = 0x06;
  static final int ASCII = 0x07;
  static final int UTF8 = 0x08;
  static final int ARRAY = 0x09;
  static final int OBJECT = 0x0a;
  static final int OPAQUE = 0x0b;
  static final int SHORT_ARRAY = 0x10;
  static final int SHORT_OBJECT = 0x20;
  static final int SHORT_ASCII = 0x80;
  static final int SHORT_UTF8 = 0xc0;
  static final int PAIR = SHORT_ARRAY + 2;

  // Counts and lengths below these fit in the tag.
  static final int SHORT_ARRAY_LIMIT = 16;
  static final int SHORT_TEXT_LIMIT = 64;

  /** What an opaque value holds. */
  static final class Kind {
    private Kind() {}

    static final int UTF16 = 0x00;
    static final int BIGINT = 0x01;
    static final int DATE = 0x02;
    static final int BUFFER = 0x03;
    static final int UINT8_ARRAY = 0x04;
    static final int SET = 0x40;
    static final int MAP = 0x41;
    static final int BARE_OBJECT = 0x42;
    static final int INSTANCE = 0x43;
    static final int REGEXP = 0x44;
    static final int ERROR = 0x45;
    static final int LOOSE_ARRAY = 0x46;
    static final int LOOSE_OBJECT = 0x47;
    static final int VALUE_MAP = 0x48;
  }
}
