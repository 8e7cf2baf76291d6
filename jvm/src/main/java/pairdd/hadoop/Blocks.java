package pairdd.hadoop;

import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.function.UnaryOperator;
import scala.Tuple2;

/** The pairs of one split, as blocks. */
final class Blocks implements Iterator<byte[]> {
  private final Iterator<Tuple2<Object, Object>> pairs;
  private final Input input;
  /** The file or the format, for errors. */
  private final String origin;
  private final UnaryOperator<Object> convertKey;
  private final UnaryOperator<Object> convertValue;
  private final BlockWriter out = new BlockWriter();
  private final Encoder encoder;

  Blocks(Iterator<Tuple2<Object, Object>> pairs, Input input, String origin) {
    this.pairs = pairs;
    this.input = input;
    this.origin = origin;
    convertKey = input.keys.newConverter(input.errors);
    convertValue = input.values.newConverter(input.errors);
    encoder = new Encoder(out, input.longsAreBigints);
  }

  @Override
  public boolean hasNext() {
    try {
      while (out.size() < BlockWriter.BLOCK_BYTES && pairs.hasNext()) append(pairs.next());
    } catch (Exception | LinkageError thrown) {
      throw input.errors.explainInTask("Cannot read " + origin, thrown);
    }
    return out.size() > 0;
  }

  @Override
  public byte[] next() {
    if (!hasNext()) throw new NoSuchElementException();
    return out.take();
  }

  private void append(Tuple2<Object, Object> pair) {
    out.startPair();
    append(pair._1(), input.keys, convertKey);
    append(pair._2(), input.values, convertValue);
  }

  private void append(Object given, Side side, UnaryOperator<Object> convert) {
    if (given != null && !side.type.isInstance(given)) {
      String problem = "is wrong for " + origin + ", which gives " + given.getClass().getTypeName();
      throw Classes.invalid("the " + side.name + " class", side.type.getTypeName(), problem);
    }
    try {
      encoder.write(convert.apply(given));
    } catch (Unfit unfit) {
      throw new Failure(unfit.code, "A " + side.name + " in " + origin + " holds " + unfit.getMessage());
    }
  }
}
