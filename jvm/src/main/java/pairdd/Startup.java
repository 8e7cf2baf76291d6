package pairdd;

import java.util.Map;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;

/** Starts the application, and learns how large it is. */
final class Startup {
  private static final long MEGABYTE = 1 << 20;
  /** What a Node process takes beside the engine's budget, with a small JavaScript heap. */
  private static final long NODE_MEGABYTES = 256;
  /** A task that reads a narrow parent holds that parent's process while its own takes the blocks in. */
  private static final long PROCESSES_PER_TASK = 2;

  private static final long POLL_MILLIS = 50;
  private static final long QUIET_MILLIS = 2_000;
  private static final long TIMEOUT_MILLIS = 30_000;

  private Startup() {}

  static JavaSparkContext start(Map<String, String> settings) {
    SparkConf conf = new SparkConf();
    settings.forEach(conf::set);
    conf.setIfMissing("spark.ui.enabled", "false");
    // The bar that the user sees is pairdd's.
    conf.set("spark.ui.showConsoleProgress", "false");
    // A listener that is added later may miss the first executors.
    String listeners = "spark.extraListeners";
    conf.set(listeners, Starts.class.getName() + (conf.contains(listeners) ? "," + conf.get(listeners) : ""));
    // An executor deserialises a lineage by recursion. The user's own options come later, and so win.
    String options = "spark.executor.defaultJavaOptions";
    conf.set(options, ("-Xss" + conf.get("spark.pairdd.stack") + " " + conf.get(options, "")).trim());
    if (conf.get("spark.master").matches("yarn|(k8s|mesos):.*")) makeRoomForNode(conf);
    return new JavaSparkContext(conf);
  }

  /** A container is killed when it outgrows what was asked for, and Spark asks for the JVM alone. */
  private static void makeRoomForNode(SparkConf conf) {
    // Spark takes a fraction of a core for a task.
    double cpus = conf.getDouble("spark.task.cpus", 1);
    long tasks = Math.max(1, (long) (conf.getInt("spark.executor.cores", 1) / cpus + 1e-9));
    double factor = conf.getDouble("spark.executor.memoryOverheadFactor", 0.1);
    long least = conf.getSizeAsMb("spark.executor.minMemoryOverhead", "384m");
    String heap = conf.get("spark.executor.memory", "1g").trim();
    // Spark reads a bare number as megabytes here.
    long heapMegabytes = heap.matches("\\d+") ? Long.parseLong(heap) : conf.getSizeAsMb("spark.executor.memory", "1g");
    long forJvm = Math.max(least, (long) (heapMegabytes * factor));
    long forNode = tasks * PROCESSES_PER_TASK * (conf.getLong("spark.pairdd.memory", 0) / MEGABYTE + NODE_MEGABYTES);
    conf.setIfMissing("spark.executor.memoryOverhead", (forJvm + forNode) + "m");
  }

  /** Spark counts the cores that have joined so far, so this waits until all have, or no more seem to be coming. */
  static int parallelism(JavaSparkContext spark) throws InterruptedException {
    SparkConf conf = spark.getConf();
    if (spark.isLocal() || conf.getBoolean("spark.dynamicAllocation.enabled", false)) return spark.defaultParallelism();
    int instances = conf.getInt("spark.executor.instances", Integer.MAX_VALUE);
    int coresEach = conf.getInt("spark.executor.cores", 0);
    int cores = conf.getInt("spark.cores.max", Integer.MAX_VALUE);
    int joined = 0;
    for (long left = TIMEOUT_MILLIS; left > 0 && !spark.sc().isStopped(); left -= POLL_MILLIS) {
      // The driver is listed too.
      int now = spark.sc().statusTracker().getExecutorInfos().length - 1;
      if (now > joined) left = QUIET_MILLIS;
      joined = now;
      if (joined >= instances || joined * coresEach >= cores) break;
      Thread.sleep(POLL_MILLIS);
    }
    return spark.defaultParallelism();
  }
}
