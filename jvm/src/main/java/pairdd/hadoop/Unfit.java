package pairdd.hadoop;

import java.math.BigInteger;
import java.util.List;
import java.util.Map;

/** A value that cannot be converted. Whoever catches it knows where the value stood, and makes it a {@link Failure}. */
final class Unfit extends RuntimeException {
  private static final long serialVersionUID = 1L;
  private static final int SHOWN_CHARACTERS = 80;

  final String code;

  /** `what` describes the value, and may go on to say why it does not fit. */
  Unfit(String code, String what) {
    super(what);
    this.code = code;
  }

  static Unfit toWrite(String what) {
    return new Unfit("NOT_SERIALIZABLE", what);
  }

  /** A value that {@link Decoder} gave, as JavaScript knows it and short enough for a message. */
  static String shown(Object value) {
    if (value instanceof String) return '"' + shortened((String) value) + '"';
    if (value instanceof BigInteger) return shortened(value.toString()) + "n";
    if (value instanceof Double) {
      double number = (Double) value;
      return number == (long) number && Math.abs(number) < 0x1p63 ? String.valueOf((long) number) : value.toString();
    }
    if (value instanceof byte[]) return "a Buffer";
    if (value instanceof List) return "an array of " + ((List<?>) value).size();
    return value instanceof Map ? "an object or a Map" : String.valueOf(value);
  }

  private static String shortened(String text) {
    if (text.codePointCount(0, text.length()) <= SHOWN_CHARACTERS) return text;
    return text.substring(0, text.offsetByCodePoints(0, SHOWN_CHARACTERS)) + "...";
  }
}
