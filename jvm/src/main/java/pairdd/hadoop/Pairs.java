package pairdd.hadoop;

import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.function.UnaryOperator;
import scala.Tuple2;

/** The blocks of one partition, as the pairs that an OutputFormat takes. */
final class Pairs implements Iterator<Tuple2<Object, Object>> {
  private final Iterator<byte[]> blocks;
  private final Output output;
  private final UnaryOperator<Object> convertKey;
  private final UnaryOperator<Object> convertValue;
  private final Caster caster;
  private Decoder decoder = new Decoder(new byte[0]);

  Pairs(Iterator<byte[]> blocks, Output output) {
    this.blocks = blocks;
    this.output = output;
    convertKey = output.keys.newConverter(output.errors);
    convertValue = output.values.newConverter(output.errors);
    caster = new Caster(output.storesWritables);
  }

  @Override
  public boolean hasNext() {
    while (!decoder.hasMore() && blocks.hasNext()) decoder = new Decoder(blocks.next());
    return decoder.hasMore();
  }

  @Override
  public Tuple2<Object, Object> next() {
    if (!hasNext()) throw new NoSuchElementException();
    if (!decoder.enterPair()) throw notAPair();
    return new Tuple2<>(read(output.keys, convertKey), read(output.values, convertValue));
  }

  private Object read(Side side, UnaryOperator<Object> convert) {
    try {
      Object value = decoder.read();
      if (side.converter == null) return caster.cast(value, side.type);
      Object converted = convert.apply(value);
      if (side.type.isInstance(converted)) return converted;
      String given = converted == null ? "null" : "a " + converted.getClass().getTypeName();
      throw Unfit.toWrite(side.converter.getName() + " gave " + given + ", not a " + side.type.getTypeName());
    } catch (Unfit unfit) {
      throw new Failure(unfit.code, output.method + " cannot write a " + side.name + ": " + unfit.getMessage());
    }
  }

  private Failure notAPair() {
    String record;
    try {
      record = Unfit.shown(decoder.read());
    } catch (Unfit unfit) {
      record = "something else";
    }
    return new Failure("NOT_A_PAIR", output.method + " needs [key, value] pairs, but a record is " + record);
  }
}
