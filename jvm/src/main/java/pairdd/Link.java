package pairdd;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;

/** Messages to and from a Node process. {@code ts/cluster/protocol/frames.ts} describes their bytes. */
final class Link {
  private static final int BUFFER_BYTES = 64 << 10;

  private final DataInputStream in;
  private final DataOutputStream out;

  Link(InputStream in, OutputStream out) {
    this.in = new DataInputStream(new BufferedInputStream(in, BUFFER_BYTES));
    this.out = new DataOutputStream(new BufferedOutputStream(out, BUFFER_BYTES));
  }

  /** Throws {@link java.io.EOFException} once the other side has gone. */
  Message receive() throws IOException {
    List<byte[]> fields = new ArrayList<>();
    for (int left = in.readInt(); left > 0; ) {
      byte[] field = new byte[in.readInt()];
      in.readFully(field);
      fields.add(field);
      left -= Integer.BYTES + field.length;
    }
    return new Message(fields);
  }

  /** A field that is not a byte array goes as its text. */
  synchronized void send(Object... fields) throws IOException {
    queue(fields);
    out.flush();
  }

  /** As {@link #send}, for a message that may wait for the next. */
  synchronized void queue(Object... fields) throws IOException {
    byte[][] encoded = new byte[fields.length][];
    int length = 0;
    for (int at = 0; at < fields.length; at++) {
      encoded[at] = fields[at] instanceof byte[] ? (byte[]) fields[at] : String.valueOf(fields[at]).getBytes(UTF_8);
      length = Math.addExact(length, Integer.BYTES + encoded[at].length);
    }
    out.writeInt(length);
    for (byte[] field : encoded) {
      out.writeInt(field.length);
      out.write(field);
    }
  }
}
