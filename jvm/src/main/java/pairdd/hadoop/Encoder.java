package pairdd.hadoop;

import java.lang.reflect.Array;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Collection;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.apache.hadoop.io.ArrayWritable;
import org.apache.hadoop.io.BooleanWritable;
import org.apache.hadoop.io.ByteWritable;
import org.apache.hadoop.io.BytesWritable;
import org.apache.hadoop.io.DoubleWritable;
import org.apache.hadoop.io.FloatWritable;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.LongWritable;
import org.apache.hadoop.io.NullWritable;
import org.apache.hadoop.io.ShortWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.io.VIntWritable;
import org.apache.hadoop.io.VLongWritable;

/** Encodes what an InputFormat gives, at once: Hadoop fills the same objects again for the next record. */
final class Encoder {
  private static final long MAX_SAFE_INTEGER = (1L << 53) - 1;
  private static final int MAX_DEPTH = 200;
  /** A JavaScript Map takes the key -0 for 0. */
  private static final ByteBuffer NEGATIVE_ZERO = ByteBuffer.wrap(new byte[] {Tag.FLOAT64, 0, 0, 0, 0, 0, 0, 0, -128});
  private static final ByteBuffer ZERO = ByteBuffer.wrap(new byte[] {Tag.UINT8, 0});
  /** An ArrayWritable that was made from strings still holds these. */
  @SuppressWarnings("deprecation")
  private static final Class<?> OLD_TEXT = org.apache.hadoop.io.UTF8.class;

  private final BlockWriter out;
  private final boolean longsAreBigints;

  Encoder(BlockWriter out, boolean longsAreBigints) {
    this.out = out;
    this.longsAreBigints = longsAreBigints;
  }

  /** Appends the key or the value of a pair. */
  void write(Object value) {
    write(value, 1);
  }

  private void write(Object value, int depth) {
    // Classes are matched exactly, since a subclass may have fields that would be lost.
    Class<?> type = value == null ? NullWritable.class : value.getClass();
    if (type == Text.class) text((Text) value);
    else if (type == LongWritable.class) whole(((LongWritable) value).get());
    else if (type == IntWritable.class) out.number(((IntWritable) value).get());
    else if (type == DoubleWritable.class) out.number(((DoubleWritable) value).get());
    else if (type == NullWritable.class) out.tag(Tag.NULL);
    else if (type == BytesWritable.class) bytes((BytesWritable) value);
    else if (type == FloatWritable.class) out.number(((FloatWritable) value).get());
    else if (type == BooleanWritable.class) out.tag(((BooleanWritable) value).get() ? Tag.TRUE : Tag.FALSE);
    else if (type == VLongWritable.class) whole(((VLongWritable) value).get());
    else if (type == VIntWritable.class) out.number(((VIntWritable) value).get());
    else if (type == ShortWritable.class) out.number(((ShortWritable) value).get());
    else if (type == ByteWritable.class) out.number(((ByteWritable) value).get());
    else if (type == OLD_TEXT) out.string(value.toString());
    else plain(value, depth);
  }

  private void plain(Object value, int depth) {
    if (value instanceof String || value instanceof Character) out.string(value.toString());
    else if (value instanceof Long) whole((Long) value);
    else if (fitsDouble(value)) out.number(((Number) value).doubleValue());
    else if (value instanceof Boolean) out.tag((Boolean) value ? Tag.TRUE : Tag.FALSE);
    else if (value instanceof BigInteger) out.bigint((BigInteger) value);
    else if (value instanceof byte[]) out.buffer(ByteBuffer.wrap((byte[]) value));
    else if (value instanceof ByteBuffer) out.buffer(((ByteBuffer) value).duplicate());
    else container(value, depth);
  }

  private static boolean fitsDouble(Object value) {
    return value instanceof Double
        || value instanceof Float
        || value instanceof Integer
        || value instanceof Short
        || value instanceof Byte;
  }

  private void container(Object value, int depth) {
    if (depth >= MAX_DEPTH) throw new Unfit("TOO_LARGE", "data nested more than " + MAX_DEPTH + " levels deep");
    if (value instanceof Map) map((Map<?, ?>) value, depth);
    else if (value instanceof ArrayWritable) write(((ArrayWritable) value).get(), depth);
    else if (value instanceof Collection) array(((Collection<?>) value).toArray(), depth);
    else if (value.getClass().isArray()) array(value, depth);
    else {
      String remedy = "name a java.util.function.Function that does, as keyConverter or valueConverter";
      String name = value.getClass().getName();
      throw new Unfit("NOT_SERIALIZABLE", "a " + name + ", which pairdd cannot convert; " + remedy);
    }
  }

  private void text(Text text) {
    if (out.text(text.getBytes(), text.getLength())) return;
    String lossy = new String(text.getBytes(), 0, text.getLength(), StandardCharsets.UTF_8);
    throw new Unfit("INVALID_ENCODING", "a Text that is not valid UTF-8: " + Unfit.shown(lossy));
  }

  private void bytes(BytesWritable bytes) {
    out.buffer(ByteBuffer.wrap(bytes.getBytes(), 0, bytes.getLength()));
  }

  private void whole(long number) {
    if (longsAreBigints) out.bigint(BigInteger.valueOf(number));
    else if (number >= -MAX_SAFE_INTEGER && number <= MAX_SAFE_INTEGER) out.number(number);
    else throw new Unfit("MALFORMED_INPUT", number + ", which a number cannot hold exactly; pass { bigint: true }");
  }

  private void array(Object array, int depth) {
    int length = Array.getLength(array);
    out.startArray(length);
    for (int i = 0; i < length; i++) write(Array.get(array, i), depth + 1);
  }

  private void map(Map<?, ?> map, int depth) {
    int start = out.startOpaque(Tag.Kind.MAP);
    out.startArray(map.size());
    // Keys that Java tells apart, such as the int 1 and the long 1, may be one key in JavaScript.
    Set<ByteBuffer> keys = new HashSet<>();
    for (Map.Entry<?, ?> entry : map.entrySet()) {
      out.startArray(2);
      int keyStart = out.size();
      write(entry.getKey(), depth + 1);
      ByteBuffer key = ByteBuffer.wrap(out.since(keyStart));
      if (!keys.add(key.equals(NEGATIVE_ZERO) ? ZERO : key)) {
        String shown = Unfit.shown(String.valueOf(entry.getKey()));
        throw new Unfit("MALFORMED_INPUT", "a map with two keys that JavaScript takes for one: " + shown);
      }
      write(entry.getValue(), depth + 1);
    }
    out.endOpaque(start);
  }
}
