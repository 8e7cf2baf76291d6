package pairdd;

import java.io.File;
import java.io.IOException;
import java.util.Deque;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.apache.spark.SparkConf;
import org.apache.spark.SparkEnv;
import org.apache.spark.SparkFiles;
import org.apache.spark.TaskContext;

/** One of an executor's Node processes, which each run one task at a time and are kept for the next. */
final class NodeProcess {
  /** The name under which Spark unpacks pairdd on each executor. */
  static final String RUNTIME = "__pairdd__";

  /**
   * Moves the pipes to descriptors 3 and 4, so that what functions print goes to the executor's log. A session of its
   * own lets the process take its children with it.
   */
  private static final String LAUNCH =
      "exec 3<&0 4>&1 0</dev/null 1>&2; command -v \"$0\" >/dev/null || exit 127;"
          + " if command -v setsid >/dev/null; then exec setsid \"$0\" \"$@\"; else exec \"$0\" \"$@\"; fi";

  private static final int NOT_FOUND = 127;
  private static final long MOST_IDLE_NANOS = TimeUnit.MINUTES.toNanos(1);
  private static final long WATCH_MILLIS = 50;

  private static final Set<NodeProcess> ALIVE = ConcurrentHashMap.newKeySet();
  /** The most recently used is first. */
  private static final Deque<NodeProcess> IDLE = new ConcurrentLinkedDeque<>();

  static {
    Thread watcher = new Thread(NodeProcess::watch, "pairdd-watcher");
    watcher.setDaemon(true);
    watcher.start();
  }

  final Link link;
  private final String program;
  private final Process process;
  private volatile TaskContext task;
  private volatile long idleSince;

  private NodeProcess() throws IOException {
    SparkConf conf = SparkEnv.get().conf();
    program = conf.get("spark.pairdd.executor.node", "node");
    File root = new File(SparkFiles.getRootDirectory()).getCanonicalFile();
    String main = new File(root, RUNTIME + "/dist/cluster/executor/main.js").getPath();
    ProcessBuilder builder =
        new ProcessBuilder("sh", "-c", LAUNCH, program, main, conf.get("spark.pairdd.memory"), localDirectory(conf));
    builder.directory(root).redirectError(ProcessBuilder.Redirect.INHERIT);
    builder.environment().put("PAIRDD_FILES_ROOT", root.getPath());
    process = builder.start();
    link = new Link(process.getInputStream(), process.getOutputStream());
    ALIVE.add(this);
  }

  /** Where the cluster's manager wants temporary files, in the order that Spark looks. */
  private static String localDirectory(SparkConf conf) {
    return Stream.of("LOCAL_DIRS", "SPARK_EXECUTOR_DIRS", "SPARK_LOCAL_DIRS")
        .map(System::getenv)
        .filter(directories -> directories != null && !directories.isEmpty())
        .findFirst()
        .orElse(conf.get("spark.local.dir", System.getProperty("java.io.tmpdir")))
        .split("[,:]")[0];
  }

  /** A process for this task, which is ended if the task is killed before it has called {@link #release}. */
  static NodeProcess acquire(TaskContext task) throws IOException {
    NodeProcess node = IDLE.pollFirst();
    for (; node != null && !node.process.isAlive(); node = IDLE.pollFirst()) node.end();
    if (node == null) node = new NodeProcess();
    node.task = task;
    return node;
  }

  synchronized void release() {
    task = null;
    idleSince = System.nanoTime();
    if (ALIVE.contains(this)) IDLE.addFirst(this);
  }

  void end() {
    ALIVE.remove(this);
    process.destroy();
  }

  /** Why the link broke. */
  TaskFailed loss(IOException cause) {
    String where = "executor " + SparkEnv.get().executorId();
    try {
      if (!process.waitFor(2, TimeUnit.SECONDS)) {
        return new TaskFailed("WORKER_DIED", "The link to a Node process on " + where + " broke: " + cause, cause);
      }
    } catch (InterruptedException killed) {
      return new TaskFailed("CANCELLED", "The task was killed", killed);
    }
    int status = process.exitValue();
    String message =
        status == NOT_FOUND
            ? "There is no program \"" + program + "\" on " + where + ". Install Node 20.17 or later on every"
                + " machine of the cluster, or set pairdd.executor.node to its path there"
            : "A Node process on " + where + " ended with status " + status + ". That executor's stderr log may say"
                + " why; 137 often means that its machine or container ran out of memory";
    return new TaskFailed(status == NOT_FOUND ? "SPARK_FAILED" : "WORKER_DIED", message, cause);
  }

  /** A thread that is reading a pipe cannot be interrupted, so a killed task is freed by ending its process. */
  private static void watch() {
    try {
      for (; ; Thread.sleep(WATCH_MILLIS)) ALIVE.forEach(NodeProcess::endIfUnwanted);
    } catch (InterruptedException stopping) {
      ALIVE.forEach(NodeProcess::end);
    }
  }

  private synchronized void endIfUnwanted() {
    boolean isStale = task == null && System.nanoTime() - idleSince > MOST_IDLE_NANOS && IDLE.remove(this);
    if (isStale || (task != null && task.isInterrupted())) end();
  }
}
