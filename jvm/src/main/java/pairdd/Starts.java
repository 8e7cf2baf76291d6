package pairdd;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.spark.scheduler.SparkListener;
import org.apache.spark.scheduler.SparkListenerExecutorAdded;
import org.apache.spark.scheduler.SparkListenerExecutorRemoved;
import org.apache.spark.scheduler.SparkListenerStageCompleted;
import org.apache.spark.scheduler.SparkListenerStageSubmitted;
import org.apache.spark.scheduler.SparkListenerTaskStart;
import org.apache.spark.scheduler.StageInfo;
import org.apache.spark.storage.RDDInfo;

/** Tells Node when tasks start, for its progress bar and its page. Spark may drop such events, so no result needs them. */
public final class Starts extends SparkListener {
  /** Node's id for the last of pairdd's stages in each of Spark's. */
  private final Map<Integer, String> stages = new ConcurrentHashMap<>();

  private final Map<String, Integer> coresByExecutor = new ConcurrentHashMap<>();

  @Override
  public void onExecutorAdded(SparkListenerExecutorAdded event) {
    coresByExecutor.put(event.executorId(), event.executorInfo().totalCores());
  }

  @Override
  public void onExecutorRemoved(SparkListenerExecutorRemoved event) {
    coresByExecutor.remove(event.executorId());
  }

  @Override
  public void onStageSubmitted(SparkListenerStageSubmitted event) {
    RDDInfo last = null;
    for (scala.collection.Iterator<?> rdds = rddsOf(event.stageInfo()); rdds.hasNext(); ) {
      RDDInfo rdd = (RDDInfo) rdds.next();
      if (rdd.name().startsWith("#") && (last == null || rdd.id() > last.id())) last = rdd;
    }
    // A stage's name begins with "#" and that id.
    if (last != null) stages.put(event.stageInfo().stageId(), last.name().substring(1).split(" ")[0]);
  }

  @Override
  public void onTaskStart(SparkListenerTaskStart event) {
    String stage = stages.get(event.stageId());
    if (stage == null) return;
    int cores = coresByExecutor.values().stream().mapToInt(Integer::intValue).sum();
    Driver.tell("started", stage, event.taskInfo().partitionId(), cores);
  }

  @Override
  public void onStageCompleted(SparkListenerStageCompleted event) {
    stages.remove(event.stageInfo().stageId());
  }

  /** By reflection, as it returns a Seq. */
  private static scala.collection.Iterator<?> rddsOf(StageInfo stage) {
    try {
      return ((scala.collection.Iterable<?>) StageInfo.class.getMethod("rddInfos").invoke(stage)).iterator();
    } catch (ReflectiveOperationException error) {
      throw new IllegalStateException(error);
    }
  }
}
