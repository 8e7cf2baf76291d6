package pairdd.hadoop;

import java.math.BigInteger;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.LongFunction;
import org.apache.hadoop.io.ArrayWritable;
import org.apache.hadoop.io.BooleanWritable;
import org.apache.hadoop.io.ByteWritable;
import org.apache.hadoop.io.BytesWritable;
import org.apache.hadoop.io.DoubleWritable;
import org.apache.hadoop.io.FloatWritable;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.LongWritable;
import org.apache.hadoop.io.MapWritable;
import org.apache.hadoop.io.NullWritable;
import org.apache.hadoop.io.ShortWritable;
import org.apache.hadoop.io.SortedMapWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.io.VIntWritable;
import org.apache.hadoop.io.VLongWritable;
import org.apache.hadoop.io.Writable;
import org.apache.hadoop.util.ReflectionUtils;

/** Turns what {@link Decoder} gave into an instance of a given class. Each is new, since a format may keep it. */
final class Caster {
  /** Each gives null for a value that does not fit. */
  private static final Map<Class<?>, Function<Object, Object>> SCALARS = new HashMap<>();

  static {
    from(String.class, Text.class, text -> new Text(text.getBytes(StandardCharsets.UTF_8)));
    from(byte[].class, BytesWritable.class, BytesWritable::new);
    from(Boolean.class, BooleanWritable.class, BooleanWritable::new);
    from(Double.class, DoubleWritable.class, DoubleWritable::new);
    from(Double.class, FloatWritable.class, real -> fitsFloat(real) ? new FloatWritable(real.floatValue()) : null);
    from(Double.class, Float.class, real -> fitsFloat(real) ? (Float) real.floatValue() : null);
    whole(Byte.SIZE, ByteWritable.class, number -> new ByteWritable((byte) number));
    whole(Short.SIZE, ShortWritable.class, number -> new ShortWritable((short) number));
    whole(Integer.SIZE, IntWritable.class, number -> new IntWritable((int) number));
    whole(Integer.SIZE, VIntWritable.class, number -> new VIntWritable((int) number));
    whole(Long.SIZE, LongWritable.class, LongWritable::new);
    whole(Long.SIZE, VLongWritable.class, VLongWritable::new);
    whole(Byte.SIZE, Byte.class, number -> (byte) number);
    whole(Short.SIZE, Short.class, number -> (short) number);
    whole(Integer.SIZE, Integer.class, number -> (int) number);
    whole(Long.SIZE, Long.class, number -> number);
    SCALARS.put(NullWritable.class, value -> value == null ? NullWritable.get() : null);
  }

  /** What {@link Decoder} gives, which needs no conversion. */
  private static final Class<?>[] PLAIN = {
    Object.class, String.class, Double.class, BigInteger.class, Boolean.class, byte[].class, List.class, Map.class
  };

  private final boolean isReadBack;

  /** `isReadBack`: the format stores the Writables as they are, so a reader must be able to make each of them. */
  Caster(boolean isReadBack) {
    this.isReadBack = isReadBack;
  }

  static boolean knows(Class<?> type) {
    return SCALARS.containsKey(type) || isPlain(type) || type == Writable.class || isMap(type) || isArray(type);
  }

  Object cast(Object value, Class<?> type) {
    Function<Object, Object> scalar = SCALARS.get(type);
    Object made = null;
    if (scalar != null) made = scalar.apply(value);
    else if (type == Writable.class) made = cast(value, writableFor(value));
    else if (isPlain(type) && (type == Object.class || type.isInstance(value))) return value;
    else if (isArray(type) && value instanceof List) made = array((List<?>) value, type);
    else if (isMap(type) && value instanceof Map) made = map((Map<?, ?>) value, type);
    if (made == null) throw Unfit.toWrite(Unfit.shown(value) + " does not fit " + type.getTypeName());
    return made;
  }

  /** The class that holds any value of this one's kind, as in `saveAsSequenceFile`. */
  private static Class<? extends Writable> writableFor(Object value) {
    if (value instanceof String) return Text.class;
    if (value instanceof Double) return DoubleWritable.class;
    if (value instanceof BigInteger) return LongWritable.class;
    if (value instanceof Boolean) return BooleanWritable.class;
    if (value instanceof byte[]) return BytesWritable.class;
    if (value instanceof List) return ArrayWritable.class;
    return value instanceof Map ? MapWritable.class : NullWritable.class;
  }

  private ArrayWritable array(List<?> values, Class<?> type) {
    ArrayWritable array;
    if (type != ArrayWritable.class) array = (ArrayWritable) ReflectionUtils.newInstance(type, null);
    else if (!isReadBack) array = new ArrayWritable(values.isEmpty() ? Text.class : writableFor(values.get(0)));
    else throw Unfit.toWrite("Hadoop could not read an array back, unless its class is a subclass of ArrayWritable");
    Writable[] items = new Writable[values.size()];
    for (int i = 0; i < items.length; i++) items[i] = (Writable) cast(values.get(i), array.getValueClass());
    array.set(items);
    return array;
  }

  @SuppressWarnings("unchecked")
  private Object map(Map<?, ?> entries, Class<?> type) {
    Map<Object, Object> map = (Map<Object, Object>) ReflectionUtils.newInstance(type, null);
    boolean isSorted = map instanceof SortedMapWritable;
    Class<?> keyType = Writable.class;
    for (Map.Entry<?, ?> entry : entries.entrySet()) {
      // Only keys of one class can be compared.
      if (isSorted && map.isEmpty()) keyType = writableFor(entry.getKey());
      Object key = cast(entry.getKey(), keyType);
      if (isSorted && !(key instanceof Comparable)) {
        throw Unfit.toWrite(Unfit.shown(entry.getKey()) + " cannot be a key of a sorted map");
      }
      if (map.put(key, cast(entry.getValue(), Writable.class)) != null) {
        throw Unfit.toWrite("a Map has two keys that are " + Unfit.shown(entry.getKey()));
      }
    }
    return map;
  }

  private static boolean isPlain(Class<?> type) {
    for (Class<?> plain : PLAIN) {
      if (type == plain) return true;
    }
    return false;
  }

  private static boolean isArray(Class<?> type) {
    if (type == ArrayWritable.class) return true;
    return ArrayWritable.class.isAssignableFrom(type) && Classes.constructorOf(type) != null;
  }

  private static boolean isMap(Class<?> type) {
    boolean isMap = MapWritable.class.isAssignableFrom(type) || SortedMapWritable.class.isAssignableFrom(type);
    return isMap && Classes.constructorOf(type) != null;
  }

  /** A float is the nearest one, but a finite number never becomes infinite. */
  private static boolean fitsFloat(Double number) {
    return Float.isFinite(number.floatValue()) == Double.isFinite(number);
  }

  private static <V, T> void from(Class<V> source, Class<T> type, Function<V, T> make) {
    SCALARS.put(type, value -> source.isInstance(value) ? make.apply(source.cast(value)) : null);
  }

  /** For a signed integer of `bits` bits, from a number or a bigint. */
  private static <T> void whole(int bits, Class<T> type, LongFunction<T> make) {
    double bound = Math.scalb(1.0, bits - 1);
    SCALARS.put(type, value -> {
      if (value instanceof BigInteger) {
        return ((BigInteger) value).bitLength() < bits ? make.apply(((BigInteger) value).longValue()) : null;
      }
      double number = value instanceof Double ? (Double) value : Double.NaN;
      return number == Math.rint(number) && number >= -bound && number < bound ? make.apply((long) number) : null;
    });
  }
}
