package pairdd;

import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.rdd.RDD;
import pairdd.hadoop.Hadoop;

/**
 * The Spark application behind one pairdd context. Its standard input is a socket to the Node process that started it,
 * which nothing else can reach, and it ends when that closes.
 */
public final class Driver {
  private static final Link LINK = new Link(new FileInputStream(FileDescriptor.in), new FileOutputStream(FileDescriptor.in));
  private static final long STOP_MILLIS = 20_000;

  private final JavaSparkContext spark;
  private final Graph graph;
  private final Requests requests;

  private Driver(JavaSparkContext spark) {
    this.spark = spark;
    graph = new Graph(spark, Reports.register(spark.sc(), report -> tell("report", report)));
    requests = new Requests(spark);
  }

  public static void main(String[] arguments) {
    BlockingQueue<Message> messages = new LinkedBlockingQueue<>();
    // On a thread of its own, so that Node's end is noticed even while Spark is starting.
    new Thread(() -> listen(messages), "pairdd-link").start();
    try {
      Driver driver = new Driver(Startup.start(messages.take().settings()));
      for (; ; ) driver.handle(messages.take());
    } catch (Throwable error) {
      // No request has the number 0: it stands for the application.
      Requests.fail(0, error);
      exit(1);
    }
  }

  private static void listen(BlockingQueue<Message> messages) {
    try {
      for (; ; ) messages.add(LINK.receive());
    } catch (IOException closed) {
      exit(0);
    } catch (Throwable error) {
      Requests.fail(0, error);
      exit(1);
    }
  }

  /** Spark stops itself in a shutdown hook, which may hang if the cluster has gone. */
  static void exit(int status) {
    new Thread(() -> System.exit(status), "pairdd-exit").start();
    try {
      Thread.sleep(STOP_MILLIS);
    } catch (InterruptedException hurried) {
      // Then at once.
    }
    Runtime.getRuntime().halt(status);
  }

  static void tell(Object... fields) {
    try {
      LINK.send(fields);
    } catch (IOException closed) {
      // The listener finds that out too.
    }
  }

  private void handle(Message message) {
    if (message.name.equals("request")) request(message.number(), message.text(), message.text(), message);
    else if (message.name.equals("cancel")) requests.cancel(message.number());
    else graph.apply(message);
  }

  /** An RDD is looked up here and not in the request's thread, since the next message may release it. */
  private void request(int request, String description, String kind, Message message) {
    switch (kind) {
      case "parallelism":
        requests.start(request, description, () -> Startup.parallelism(spark));
        break;
      case "run":
        RDD<byte[]> whole = graph.get(message.number()).rdd();
        Results.Way way = Results.Way.valueOf(message.text());
        int[] partitions = message.hasMore() ? message.numbers() : null;
        perform(request, description, () -> Results.send(request, partitions == null ? whole : Results.only(whole, partitions), way));
        break;
      case "hadoopRead":
        int id = message.number();
        requests.start(request, description, () -> defineHadoop(id, message.settings()));
        break;
      case "hadoopWrite":
        JavaRDD<byte[]> blocks = graph.get(message.number());
        perform(request, description, () -> Hadoop.write(spark, blocks, message.settings()));
        break;
      case "addFile":
        perform(request, description, () -> spark.addFile(message.text(), true));
        break;
      case "addDirectory":
        perform(request, description, () -> Archives.add(spark.sc(), message.text(), message.settings()));
        break;
      case "catchUp":
        tell("done", request, "");
        break;
      default:
        throw new IllegalArgumentException("There is no request " + kind);
    }
  }

  private int defineHadoop(int id, Map<String, String> spec) {
    JavaRDD<byte[]> rdd = Hadoop.read(spark, spec);
    int partitions = rdd.getNumPartitions();
    graph.put(id, rdd);
    return partitions;
  }

  private interface Work {
    void run() throws Exception;
  }

  private void perform(int request, String description, Work work) {
    requests.start(
        request,
        description,
        () -> {
          work.run();
          return "";
        });
  }
}
