package pairdd;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Arrays;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** A name and some fields, which are read in order. */
final class Message {
  final String name;
  private final Iterator<byte[]> fields;

  Message(List<byte[]> fields) {
    this.fields = fields.iterator();
    this.name = text();
  }

  boolean hasMore() {
    return fields.hasNext();
  }

  byte[] bytes() {
    return fields.next();
  }

  String text() {
    return new String(bytes(), UTF_8);
  }

  int number() {
    return Integer.parseInt(text());
  }

  /** One field, with commas between the numbers. */
  int[] numbers() {
    String text = text();
    return text.isEmpty() ? new int[0] : Arrays.stream(text.split(",")).mapToInt(Integer::parseInt).toArray();
  }

  /** The remaining fields, as names and values in turn. */
  Map<String, String> settings() {
    Map<String, String> settings = new LinkedHashMap<>();
    while (hasMore()) settings.put(text(), text());
    return settings;
  }
}
