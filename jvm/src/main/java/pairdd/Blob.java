package pairdd;

import java.io.Serializable;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.broadcast.Broadcast;

/** Bytes from the driver that tasks need. A few travel with each task; more are sent to each executor once. */
final class Blob implements Serializable {
  private static final long serialVersionUID = 1;
  private static final int MOST_INLINE_BYTES = 128 << 10;

  final int id;
  private final byte[] inline;
  private final Broadcast<byte[]> broadcast;

  Blob(JavaSparkContext spark, int id, byte[] bytes) {
    this.id = id;
    inline = bytes.length <= MOST_INLINE_BYTES ? bytes : null;
    broadcast = inline == null ? spark.broadcast(bytes) : null;
  }

  byte[] bytes() {
    return inline != null ? inline : broadcast.value();
  }

  /** Frees the executors' copies. A task that still needs it fetches it again. */
  void unpersist() {
    if (broadcast != null) broadcast.unpersist(false);
  }
}
