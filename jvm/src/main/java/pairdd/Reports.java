package pairdd;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import org.apache.spark.SparkContext;
import org.apache.spark.util.AccumulatorV2;
import scala.Option;

/**
 * Carries what Node says of each partition that it has computed, accumulators included, to the driver. A partition
 * that is computed twice reports twice, and the driver's Node counts only the first.
 */
final class Reports extends AccumulatorV2<byte[], List<byte[]>> {
  private static final long serialVersionUID = 1;

  /** A heartbeat may serialise it while the task adds to it. */
  private final List<byte[]> reports = new CopyOnWriteArrayList<>();

  private transient Consumer<byte[]> receiver;

  static Reports register(SparkContext spark, Consumer<byte[]> receiver) {
    Reports reports = new Reports();
    reports.receiver = receiver;
    // Failed tasks report too: one may have cached a partition, which its next attempt then does not compute.
    reports.register(spark, Option.empty(), true);
    return reports;
  }

  @Override
  public void add(byte[] report) {
    if (receiver != null) receiver.accept(report);
    else reports.add(report);
  }

  @Override
  public void merge(AccumulatorV2<byte[], List<byte[]>> other) {
    other.value().forEach(this::add);
  }

  @Override
  public List<byte[]> value() {
    return reports;
  }

  @Override
  public boolean isZero() {
    return reports.isEmpty();
  }

  @Override
  public void reset() {
    reports.clear();
  }

  @Override
  public Reports copy() {
    Reports copy = new Reports();
    copy.merge(this);
    return copy;
  }
}
