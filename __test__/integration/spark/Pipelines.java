import static org.apache.spark.api.java.JavaPairRDD.fromJavaRDD;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.spark.HashPartitioner;
import org.apache.spark.Partitioner;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/**
 * Runs the pipelines in the JSON file args[0] on Spark's own RDDs, and writes what it saw to args[1].
 * Each step here has a twin of the same name in spark.test.ts.
 */
public final class Pipelines {
  public static void main(String[] args) throws Exception {
    ObjectMapper json = new ObjectMapper();
    List<Object> answers = new ArrayList<>();
    for (JsonNode suite : json.readTree(new File(args[0]))) {
      SparkConf conf = new SparkConf().setMaster("local[2]").setAppName("pipelines")
          .set("spark.ui.enabled", "false")
          .set("spark.driver.host", "127.0.0.1")
          .set("spark.driver.bindAddress", "127.0.0.1")
          .set("spark.local.dir", new File(args[1]).getParent());
      suite.get("conf").fields().forEachRemaining(entry -> conf.set(entry.getKey(), entry.getValue().asText()));
      try (JavaSparkContext sc = new JavaSparkContext(conf)) {
        sc.setLogLevel("ERROR");
        for (JsonNode pipeline : suite.get("pipelines")) answers.add(run(sc, pipeline));
      }
    }
    json.writeValue(new File(args[1]), answers);
  }

  private static Map<String, Object> run(JavaSparkContext sc, JsonNode pipeline) {
    JavaPairRDD<Integer, Integer> rdd = source(sc, pipeline.get("input"));
    JavaPairRDD<Integer, Integer> other = source(sc, pipeline.get("other"));
    List<Object> layouts = new ArrayList<>();
    for (JsonNode step : pipeline.get("steps")) {
      rdd = apply(step.get(0).asText(), step.get(1).asInt(), rdd, other);
      String partitioner = rdd.partitioner().isPresent() ? rdd.partitioner().get().getClass().getSimpleName() : "none";
      layouts.add(rdd.getNumPartitions() + " " + partitioner);
    }
    List<Object> partitions = new ArrayList<>();
    for (List<Tuple2<Integer, Integer>> rows : rdd.glom().collect()) {
      partitions.add(rows.stream().map(row -> List.of(row._1, row._2)).toList());
    }
    Map<String, Object> answer = new HashMap<>(Map.of("layouts", layouts, "partitions", partitions));
    answer.put("fold", rdd.values().fold(10, Integer::sum));
    answer.put("top", rdd.values().top(3));
    answer.put("lookup", rdd.lookup(1).stream().sorted().toList());
    org.apache.spark.util.StatCounter stats = rdd.values().mapToDouble(value -> value).stats();
    answer.put("stats", List.of(stats.count(), stats.mean(), stats.variance(), stats.sampleVariance(), stats.max()));
    answer.put("histogram", rdd.values().mapToDouble(value -> value).histogram(new double[] {0, 3, 10, 50}));
    return answer;
  }

  private static JavaPairRDD<Integer, Integer> source(JavaSparkContext sc, JsonNode source) {
    List<Tuple2<Integer, Integer>> rows = new ArrayList<>();
    for (JsonNode row : source.get("rows")) rows.add(new Tuple2<>(row.get(0).asInt(), row.get(1).asInt()));
    JavaPairRDD<Integer, Integer> rdd = sc.parallelizePairs(rows, source.get("slices").asInt());
    int placed = source.get("placed").asInt();
    return placed > 0 ? rdd.partitionBy(new HashPartitioner(placed)) : rdd;
  }

  private static int total(Iterable<Integer> values) {
    int sum = 0;
    for (int value : values) sum += value;
    return sum;
  }

  private static JavaPairRDD<Integer, Integer> apply(
      String name, int n, JavaPairRDD<Integer, Integer> rdd, JavaPairRDD<Integer, Integer> other) {
    Partitioner hash = new HashPartitioner(n);
    return switch (name) {
      case "map" -> rdd.mapToPair(row -> new Tuple2<>(row._2 % 7, row._1));
      case "flatMap" -> rdd.flatMapToPair(row -> List.of(row, new Tuple2<>(row._1 + 1, 1)).iterator());
      case "filter" -> rdd.filter(row -> row._2 % 3 != 0);
      case "mapValues" -> rdd.mapValues(value -> value + 1);
      case "flatMapValues" -> rdd.flatMapValues(value -> List.of(value, 2).iterator());
      case "keyBy" -> rdd.values().keyBy(value -> value % 5);
      case "mapPartitions" -> rdd.mapPartitionsToPair(rows -> rows, n % 2 == 0);
      case "sample" -> rdd.sample(false, 1.0);
      case "zip" -> rdd.keys().zip(rdd.values());
      case "zipWithIndex" -> rdd.keys().zipWithIndex().mapValues(Long::intValue);
      case "zipWithUniqueId" -> rdd.keys().zipWithUniqueId().mapValues(Long::intValue);
      case "coalesce" -> rdd.coalesce(n);
      case "repartition" -> rdd.repartition(n);
      case "union" -> rdd.union(other);
      case "cartesian" -> rdd.keys().cartesian(other.values());
      case "distinct" -> rdd.distinct();
      case "distinctInto" -> rdd.distinct(n);
      case "intersection" -> rdd.intersection(other);
      case "subtract" -> rdd.subtract(other);
      case "subtractByKey" -> rdd.subtractByKey(other);
      case "partitionBy" -> rdd.partitionBy(hash);
      case "reduceByKey" -> rdd.reduceByKey(Integer::sum);
      case "reduceByKeyInto" -> rdd.reduceByKey(Math::max, n);
      case "foldByKey" -> rdd.foldByKey(100, Integer::sum);
      case "aggregateByKey" -> rdd.aggregateByKey(100, n, (count, value) -> count + 1, Integer::sum);
      case "combineByKey" -> rdd.combineByKey(value -> 100, (sum, value) -> sum + 1, Integer::sum);
      case "groupByKey" -> rdd.groupByKey().mapValues(Pipelines::total);
      case "groupBy" -> rdd.values().groupBy(value -> value % 4).mapValues(Pipelines::total);
      case "cogroup" -> rdd.cogroup(other).mapValues(sides -> total(sides._1) - total(sides._2));
      case "join" -> rdd.join(other).mapValues(both -> both._1 - both._2);
      case "leftOuterJoin" -> rdd.leftOuterJoin(other, n).mapValues(both -> both._1 - both._2.or(50));
      case "rightOuterJoin" -> rdd.rightOuterJoin(other).mapValues(both -> both._1.or(50) - both._2);
      case "fullOuterJoin" -> rdd.fullOuterJoin(other).mapValues(both -> both._1.or(50) - both._2.or(70));
      case "sortWithin" -> rdd.repartitionAndSortWithinPartitions(hash);
      case "sortByKey" -> rdd.sortByKey(n % 2 == 0);
      case "sortBy" -> fromJavaRDD(rdd.map(row -> row).sortBy(row -> row._1, n % 2 == 0, n));
      default -> throw new IllegalArgumentException("no step " + name);
    };
  }
}
