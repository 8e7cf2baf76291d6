package pairdd;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.spark.api.java.JavaSparkContext;
import pairdd.hadoop.Failure;

/** Work that takes a while. Each runs on a thread of its own, and ends in a `done` or a `failed` message. */
final class Requests {
  /** Spark walks a lineage by recursion. */
  private static final long STACK_BYTES = 256 << 20;

  private static final long CANCEL_MILLIS = 100;
  private static final int MOST_CAUSES = 16;

  private final JavaSparkContext spark;
  private final Map<Integer, Thread> running = new ConcurrentHashMap<>();

  Requests(JavaSparkContext spark) {
    this.spark = spark;
  }

  void start(int request, String description, Callable<Object> work) {
    Runnable whole =
        () -> {
          try {
            spark.setJobGroup(groupOf(request), description, true);
            spark.setCallSite(description);
            Driver.tell("done", request, work.call());
          } catch (Throwable error) {
            // Spark has given up on its cluster. Its log says why, and this error may be only a symptom.
            if (spark.sc().isStopped()) Driver.exit(1);
            fail(request, error);
          } finally {
            running.remove(request);
          }
        };
    Thread thread = new Thread(null, whole, groupOf(request), STACK_BYTES);
    running.put(request, thread);
    thread.start();
  }

  /** Spark cancels only the jobs that it has been given, so it is asked until the request has ended. */
  void cancel(int request) {
    Thread thread = running.get(request);
    if (thread == null) return;
    Runnable insist =
        () -> {
          try {
            for (; thread.isAlive(); thread.join(CANCEL_MILLIS)) spark.cancelJobGroup(groupOf(request));
          } catch (InterruptedException | IllegalStateException stopped) {
            // Spark has stopped, and its jobs with it.
          }
        };
    new Thread(insist, "pairdd-cancel").start();
  }

  private static String groupOf(int request) {
    return "pairdd-" + request;
  }

  static void fail(int request, Throwable error) {
    List<String> messages = new ArrayList<>();
    for (Throwable cause = error; cause != null && messages.size() < MOST_CAUSES; cause = cause.getCause()) {
      if (cause instanceof TaskFailed) {
        Driver.tell("failed", request, ((TaskFailed) cause).code, ((TaskFailed) cause).detail);
        return;
      }
      if (cause instanceof Failure) {
        Driver.tell("failed", request, ((Failure) cause).code, cause.getMessage());
        return;
      }
      // A job's message goes on with its task's stack trace.
      messages.add(cause.toString().split("\\R\\s+at |\\RDriver stacktrace", 2)[0].trim());
    }
    String message = String.join("\n  caused by ", messages);
    Driver.tell("failed", request, causeOf(message), message);
  }

  /** Spark reports these in its own words alone, with no class to go by. */
  private static String causeOf(String message) {
    if (message.contains("is bigger than spark.driver.maxResultSize")) return "resultTooLarge";
    return message.contains("StackOverflowError") ? "stackOverflow" : "SPARK_FAILED";
  }
}
