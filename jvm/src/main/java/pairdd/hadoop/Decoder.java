package pairdd.hadoop;

import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Reads the values of a block as null, Boolean, Double, BigInteger, String, byte[], List and Map. */
final class Decoder {
  private final ByteBuffer in;

  Decoder(byte[] block) {
    in = ByteBuffer.wrap(block).order(ByteOrder.LITTLE_ENDIAN);
  }

  boolean hasMore() {
    return in.hasRemaining();
  }

  /** Steps inside the next record if it is a pair, so that its key is read next. */
  boolean enterPair() {
    if (in.get(in.position()) != Tag.PAIR) return false;
    in.get();
    return true;
  }

  Object read() {
    int tag = in.get() & 0xff;
    if (tag >= Tag.SHORT_ASCII) return string(tag % Tag.SHORT_TEXT_LIMIT);
    if (tag >= Tag.SHORT_OBJECT) return object(tag - Tag.SHORT_OBJECT);
    if (tag >= Tag.SHORT_ARRAY) return array(tag - Tag.SHORT_ARRAY);
    switch (tag) {
      case Tag.UNDEFINED:
      case Tag.NULL:
        return null;
      case Tag.FALSE:
        return false;
      case Tag.TRUE:
        return true;
      case Tag.UINT8:
        return (double) (in.get() & 0xff);
      case Tag.INT32:
        return (double) in.getInt();
      case Tag.FLOAT64:
        return in.getDouble();
      case Tag.ASCII:
      case Tag.UTF8:
        return string(in.getInt());
      case Tag.ARRAY:
        return array(in.getInt());
      case Tag.OBJECT:
        return object(in.getInt());
      case Tag.OPAQUE:
        return opaque(in.get() & 0xff, in.getInt());
      default:
        throw new IllegalStateException("A block holds the unknown tag " + tag);
    }
  }

  private Object opaque(int kind, int length) {
    switch (kind) {
      case Tag.Kind.BIGINT:
        return new BigInteger(in.get() == 1 ? -1 : 1, bytes(length - 1));
      case Tag.Kind.BUFFER:
      case Tag.Kind.UINT8_ARRAY:
        return bytes(length);
      case Tag.Kind.BARE_OBJECT:
        return read();
      case Tag.Kind.MAP:
      case Tag.Kind.VALUE_MAP:
        return map((List<?>) read());
      case Tag.Kind.UTF16:
        // A Java string could hold it, but any format would write it as a question mark.
        String lossy = new String(bytes(length), StandardCharsets.UTF_16LE);
        throw Unfit.toWrite(Unfit.shown(lossy) + " has a lone surrogate, which UTF-8 cannot hold");
      default:
        throw Unfit.toWrite(describe(kind) + " has no Java form; map it to plain data first");
    }
  }

  private static String describe(int kind) {
    switch (kind) {
      case Tag.Kind.DATE:
        return "a Date";
      case Tag.Kind.SET:
        return "a Set";
      case Tag.Kind.INSTANCE:
        return "an instance of a class";
      case Tag.Kind.REGEXP:
        return "a regular expression";
      case Tag.Kind.ERROR:
        return "an error";
      case Tag.Kind.LOOSE_ARRAY:
        return "an array with holes or named fields";
      case Tag.Kind.LOOSE_OBJECT:
        return "an object with a lone surrogate in a name";
      default:
        return "an ArrayBuffer or a view of one, other than a Buffer or a Uint8Array,";
    }
  }

  private byte[] bytes(int length) {
    byte[] bytes = new byte[length];
    in.get(bytes);
    return bytes;
  }

  private String string(int length) {
    return new String(bytes(length), StandardCharsets.UTF_8);
  }

  private List<Object> array(int count) {
    List<Object> items = new ArrayList<>(count);
    for (int i = 0; i < count; i++) items.add(read());
    return items;
  }

  private Map<Object, Object> object(int count) {
    Map<Object, Object> fields = new LinkedHashMap<>();
    for (int i = 0; i < count; i++) fields.put(read(), read());
    return fields;
  }

  private static Map<Object, Object> map(List<?> entries) {
    Map<Object, Object> map = new LinkedHashMap<>();
    for (Object entry : entries) {
      Object key = ((List<?>) entry).get(0);
      if (map.containsKey(key)) throw Unfit.toWrite("a Map has two keys that are " + Unfit.shown(key));
      map.put(key, ((List<?>) entry).get(1));
    }
    return map;
  }
}
