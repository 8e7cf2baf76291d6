package pairdd;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.spark.TaskContext;
import org.apache.spark.rdd.PartitionPruningRDD;
import org.apache.spark.rdd.RDD;
import scala.collection.Iterator;
import scala.reflect.ClassTag$;
import scala.runtime.AbstractFunction1;
import scala.runtime.AbstractFunction2;
import scala.runtime.BoxedUnit;

/** Runs a job, and hands Node each partition as it is ready: its blocks, and then word that it is whole. */
final class Results extends AbstractFunction1<Iterator<byte[]>, byte[][]> implements Serializable {
  private static final long serialVersionUID = 1;

  enum Way {
    /** As Spark's results. */
    COLLECT,
    /** From the task itself, in a Spark that runs in this process alone. A partition may then be of any size. */
    DIRECT,
    DISCARD
  }

  private final int request;
  private final Way way;

  private Results(int request, Way way) {
    this.request = request;
    this.way = way;
  }

  static void send(int request, RDD<byte[]> rdd, Way way) {
    AbstractFunction2<Object, byte[][], BoxedUnit> handler =
        new AbstractFunction2<Object, byte[][], BoxedUnit>() {
          @Override
          public BoxedUnit apply(Object position, byte[][] blocks) {
            for (byte[] block : blocks) Driver.tell("block", request, position, block);
            Driver.tell("partition", request, position);
            return BoxedUnit.UNIT;
          }
        };
    rdd.context().runJob(rdd, new Results(request, way), handler, ClassTag$.MODULE$.apply(byte[][].class));
  }

  /** Only these partitions, which are in ascending order. */
  static RDD<byte[]> only(RDD<byte[]> rdd, int[] partitions) {
    return PartitionPruningRDD.create(rdd, new Among(partitions));
  }

  /** Spark sends it with each task, though only the driver calls it. */
  private static final class Among extends AbstractFunction1<Object, Object> implements Serializable {
    private static final long serialVersionUID = 1;

    private final transient int[] partitions;

    Among(int[] partitions) {
      this.partitions = partitions;
    }

    @Override
    public Object apply(Object partition) {
      return Arrays.binarySearch(partitions, (Integer) partition) >= 0;
    }
  }

  @Override
  public byte[][] apply(Iterator<byte[]> blocks) {
    List<byte[]> collected = new ArrayList<>();
    while (blocks.hasNext()) {
      byte[] block = blocks.next();
      if (way == Way.COLLECT) collected.add(block);
      else if (way == Way.DIRECT) Driver.tell("block", request, TaskContext.getPartitionId(), block);
    }
    return collected.toArray(new byte[0][]);
  }
}
