package pairdd.hadoop;

import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.CharBuffer;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.CoderResult;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** Appends encoded values to a block, each in its shortest form: the engine compares keys by their bytes. */
final class BlockWriter {
  static final int BLOCK_BYTES = 64 * 1024;
  private static final int MAX_RECORD_BYTES = 256 * 1024 * 1024;
  private static final int LONG_HEADER = 5;

  private final CharsetDecoder strictUtf8 = StandardCharsets.UTF_8.newDecoder();
  private final CharBuffer discarded = CharBuffer.allocate(1024);
  private ByteBuffer out = allocate(2 * BLOCK_BYTES);
  private int recordStart;

  int size() {
    return out.position();
  }

  /** A copy of what was written from `start` on. */
  byte[] since(int start) {
    return Arrays.copyOfRange(out.array(), start, out.position());
  }

  /** Gives the block, and starts the next. */
  byte[] take() {
    byte[] block = since(0);
    out = out.capacity() > 2 * BLOCK_BYTES ? allocate(2 * BLOCK_BYTES) : wrap(out.array());
    return block;
  }

  void startPair() {
    recordStart = out.position();
    tag(Tag.PAIR);
  }

  void tag(int tag) {
    room(1).put((byte) tag);
  }

  void number(double number) {
    int whole = (int) number;
    if (Double.compare(whole, number) != 0) room(9).put((byte) Tag.FLOAT64).putLong(Double.doubleToLongBits(number));
    else if (whole >= 0 && whole < 256) room(2).put((byte) Tag.UINT8).put((byte) whole);
    else header(Tag.INT32, whole);
  }

  void bigint(BigInteger number) {
    byte[] magnitude = number.abs().toByteArray();
    int skipped = magnitude[0] == 0 ? 1 : 0;
    int length = magnitude.length - skipped;
    opaqueHeader(Tag.Kind.BIGINT, 1 + length);
    room(1 + length).put((byte) (number.signum() < 0 ? 1 : 0)).put(magnitude, skipped, length);
  }

  void buffer(ByteBuffer bytes) {
    opaqueHeader(Tag.Kind.BUFFER, bytes.remaining());
    room(bytes.remaining()).put(bytes);
  }

  /** Writes the first `length` bytes as a string, if they are UTF-8. */
  boolean text(byte[] bytes, int length) {
    int highBits = 0;
    for (int at = 0; at < length; at++) highBits |= bytes[at];
    boolean isAscii = highBits >= 0;
    if (!isAscii && !isUtf8(bytes, length)) return false;
    if (length < Tag.SHORT_TEXT_LIMIT) tag((isAscii ? Tag.SHORT_ASCII : Tag.SHORT_UTF8) + length);
    else header(isAscii ? Tag.ASCII : Tag.UTF8, length);
    room(length).put(bytes, 0, length);
    return true;
  }

  void string(String text) {
    if (text.codePoints().noneMatch(point -> Character.getType(point) == Character.SURROGATE)) {
      byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
      text(bytes, bytes.length);
      return;
    }
    // A JavaScript string can hold a lone surrogate too.
    int start = startOpaque(Tag.Kind.UTF16);
    for (int at = 0; at < text.length(); at++) room(2).putChar(text.charAt(at));
    endOpaque(start);
  }

  /** The items follow. */
  void startArray(int count) {
    if (count < Tag.SHORT_ARRAY_LIMIT) tag(Tag.SHORT_ARRAY + count);
    else header(Tag.ARRAY, count);
  }

  /** The payload follows. Gives what `endOpaque` needs. */
  int startOpaque(int kind) {
    opaqueHeader(kind, 0);
    return out.position();
  }

  void endOpaque(int start) {
    out.putInt(start - Integer.BYTES, out.position() - start);
  }

  private void opaqueHeader(int kind, int length) {
    tag(Tag.OPAQUE);
    header(kind, length);
  }

  private void header(int first, int count) {
    room(LONG_HEADER).put((byte) first).putInt(count);
  }

  /** Hadoop's own check lets a character pass that is cut short at the end. */
  private boolean isUtf8(byte[] bytes, int length) {
    ByteBuffer in = ByteBuffer.wrap(bytes, 0, length);
    strictUtf8.reset();
    CoderResult result;
    do {
      result = strictUtf8.decode(in, discarded.duplicate(), true);
    } while (result.isOverflow());
    return !result.isError();
  }

  private ByteBuffer room(int more) {
    if (out.remaining() >= more) return out;
    long limit = (long) recordStart + MAX_RECORD_BYTES;
    long needed = (long) out.position() + more;
    if (needed > limit) throw new Unfit("TOO_LARGE", "more than 256 MiB, the limit of a record");
    out = allocate((int) Math.min(limit, Math.max(needed, 2L * out.capacity()))).put(out.array(), 0, out.position());
    return out;
  }

  private static ByteBuffer allocate(int capacity) {
    return wrap(new byte[capacity]);
  }

  private static ByteBuffer wrap(byte[] bytes) {
    return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }
}
