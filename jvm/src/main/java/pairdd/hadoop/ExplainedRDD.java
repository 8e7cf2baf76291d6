package pairdd.hadoop;

import org.apache.spark.Partition;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.rdd.RDD;
import scala.collection.Iterator;

/** Its parent, with failures to open a split explained. Spark opens one before any function of ours is called. */
final class ExplainedRDD extends RDD<byte[]> {
  private static final long serialVersionUID = 1L;

  private final RDD<byte[]> blocks;
  private final Errors errors;
  private final String doing;

  ExplainedRDD(JavaRDD<byte[]> blocks, Errors errors, String doing) {
    super(blocks.rdd(), scala.reflect.ClassTag$.MODULE$.apply(byte[].class));
    this.blocks = blocks.rdd();
    this.errors = errors;
    this.doing = doing;
  }

  @Override
  public Partition[] getPartitions() {
    return blocks.partitions();
  }

  @Override
  public Iterator<byte[]> compute(Partition partition, TaskContext context) {
    try {
      return blocks.iterator(partition, context);
    } catch (Exception | LinkageError thrown) {
      throw errors.explainInTask(doing, thrown);
    }
  }
}
