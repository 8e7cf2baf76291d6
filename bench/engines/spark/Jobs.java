import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/** Usage: {@code Jobs JOB INPUT OUTPUT PARTITIONS RUNS}. Writes each run's time and rows to OUTPUT as JSON. */
public final class Jobs {
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final ObjectReader EVENTS = JSON.readerFor(Event.class);

  /** Only the fields that the job reads, so that the parser skips the rest. */
  @JsonIgnoreProperties(ignoreUnknown = true)
  public static final class Event {
    public String country;
    public String status;
    public double amount;
  }

  public static void main(String[] args) throws IOException {
    try (JavaSparkContext sc = new JavaSparkContext(new SparkConf().setAppName(args[0]))) {
      // Loads the classes for reading and shuffling, which is part of the JVM's start.
      sc.textFile(args[1]).first();
      sc.parallelize(List.of(1, 2, 3)).mapToPair(n -> new Tuple2<>(n, n)).reduceByKey(Integer::sum).collect();

      List<Object> runs = new ArrayList<>();
      while (runs.size() < Integer.parseInt(args[4])) {
        long began = System.currentTimeMillis(), start = System.nanoTime();
        JavaRDD<String> lines = sc.textFile(args[1], Integer.parseInt(args[3]));
        List<?> rows = run(args[0], lines);
        double ms = (System.nanoTime() - start) / 1e6;
        runs.add(Map.of("began", began, "ms", ms, "rows", rows, "partitions", lines.getNumPartitions()));
      }
      JSON.writeValue(new File(args[2]), runs);
    }
  }

  private static List<?> run(String job, JavaRDD<String> lines) {
    return switch (job) {
      case "wordCount" -> summary(lines
          .flatMap(line -> Arrays.asList(line.split(" ")).iterator())
          .mapToPair(word -> new Tuple2<>(word, 1L))
          .reduceByKey(Long::sum));
      case "maxByKey" -> rows(lines
          .mapToPair(line -> {
            int at = line.indexOf(';');
            return new Tuple2<>(line.substring(0, at), Double.parseDouble(line.substring(at + 1)));
          })
          .reduceByKey(Double::max));
      case "sumByKey" -> summary(lines
          .mapToPair(line -> {
            int at = line.indexOf(',');
            return new Tuple2<>(line.substring(0, at), Long.parseLong(line, at + 1, line.length(), 10));
          })
          .reduceByKey(Long::sum));
      case "jsonLines" -> rows(lines
          .map(line -> EVENTS.<Event>readValue(line))
          .filter(event -> event.status.equals("paid"))
          .mapToPair(event -> new Tuple2<>(event.country, event.amount))
          .reduceByKey(Double::sum));
      default -> throw new IllegalArgumentException("no job is called " + job);
    };
  }

  private static List<?> rows(JavaPairRDD<String, Double> pairs) {
    return pairs.collect().stream().map(pair -> List.of(pair._1(), pair._2())).toList();
  }

  private static List<?> summary(JavaPairRDD<String, Long> pairs) {
    return List.of(pairs.values()
        .map(value -> new double[] {1, value, (double) value * value})
        .reduce((a, b) -> new double[] {a[0] + b[0], a[1] + b[1], a[2] + b[2]}));
  }
}
