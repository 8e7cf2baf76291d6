package pairdd.hadoop;

import java.util.Map;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;

/**
 * Any of Hadoop's formats as a source or a sink of blocks. A block is some whole records, end to end, in the encoding
 * of crates/value/src/tag.rs. What the user can mend is thrown as a {@link Failure}, perhaps as the cause of another.
 */
public final class Hadoop {
  private Hadoop() {}

  /** Lists the splits at once. Partitions and locality are the InputFormat's. */
  public static JavaRDD<byte[]> read(JavaSparkContext spark, Map<String, String> spec) {
    return Input.read(spark, new Spec(spec));
  }

  /** Runs the job on the calling thread, and commits. */
  public static void write(JavaSparkContext spark, JavaRDD<byte[]> blocks, Map<String, String> spec) {
    Output.write(spark, blocks, new Spec(spec));
  }
}
