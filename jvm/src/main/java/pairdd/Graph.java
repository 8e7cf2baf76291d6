package pairdd;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.spark.HashPartitioner;
import org.apache.spark.Partition;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.rdd.RDD;
import org.apache.spark.rdd.ShuffledRDD;
import org.apache.spark.storage.StorageLevel;
import scala.Tuple2;
import scala.reflect.ClassTag;
import scala.reflect.ClassTag$;

/** The RDDs and blobs that Node has defined, by its ids. Every record in them is a block of bytes. */
final class Graph {
  private final JavaSparkContext spark;
  private final Reports reports;
  private final Map<Integer, JavaRDD<byte[]>> rdds = new ConcurrentHashMap<>();
  private final Map<Integer, Blob> blobs = new ConcurrentHashMap<>();

  Graph(JavaSparkContext spark, Reports reports) {
    this.spark = spark;
    this.reports = reports;
  }

  JavaRDD<byte[]> get(int id) {
    return rdds.get(id);
  }

  void put(int id, JavaRDD<byte[]> rdd) {
    rdds.put(id, rdd);
  }

  /** {@code ts/cluster/driver/graph.ts} sends these. */
  void apply(Message message) {
    int id = message.number();
    switch (message.name) {
      case "blob":
        blobs.put(id, new Blob(spark, id, message.bytes()));
        break;
      case "data":
        put(id, data(message));
        break;
      case "stage":
        put(id, stage(message));
        break;
      case "shuffle":
        put(id, shuffle(get(message.number()), message.number()));
        break;
      case "persist":
        get(id).persist(StorageLevel.fromString(message.text()));
        break;
      case "pin":
        get(id).rdd().localCheckpoint();
        break;
      case "unpersist":
        if (blobs.containsKey(id)) blobs.get(id).unpersist();
        else get(id).unpersist(false);
        break;
      case "release":
        // Spark cleans up once no other RDD refers to it either.
        rdds.remove(id);
        blobs.remove(id);
        break;
      default:
        throw new IllegalArgumentException("There is no message " + message.name);
    }
  }

  private Blob[] blobsOf(Message message) {
    return Arrays.stream(message.numbers()).mapToObj(blobs::get).toArray(Blob[]::new);
  }

  private JavaRDD<byte[]> data(Message message) {
    List<Blob[]> partitions = new ArrayList<>();
    while (message.hasMore()) partitions.add(blobsOf(message));
    if (partitions.isEmpty()) return spark.emptyRDD();
    return spark.parallelize(partitions, partitions.size()).flatMap(own -> Arrays.asList(own).iterator()).map(Blob::bytes);
  }

  private JavaRDD<byte[]> stage(Message message) {
    String name = message.text();
    Blob[] needed = blobsOf(message);
    List<RDD<byte[]>> parents = new ArrayList<>();
    for (int parent : message.numbers()) parents.add(get(parent).rdd());
    List<StageRDD.Task> tasks = new ArrayList<>();
    while (message.hasMore()) {
      byte[] description = message.bytes();
      int[] from = message.numbers();
      int[] partitions = message.numbers();
      Partition[] inputs = new Partition[from.length];
      Arrays.setAll(inputs, at -> parents.get(from[at]).partitions()[partitions[at]]);
      tasks.add(new StageRDD.Task(tasks.size(), description, from, inputs, message.text()));
    }
    StageRDD stage = new StageRDD(spark.sc(), reports, needed, parents, tasks.toArray(new StageRDD.Task[0]));
    return new JavaRDD<>(stage.setName(name), Scala.BYTES);
  }

  /** Each shuffle block begins with the number of its partition. */
  private static JavaRDD<byte[]> shuffle(JavaRDD<byte[]> blocks, int partitions) {
    JavaPairRDD<Object, byte[]> pairs = blocks.mapToPair(block -> new Tuple2<>(ByteBuffer.wrap(block).getInt(), block));
    // With these tags Spark picks its quickest shuffle, whatever serializer the user has set.
    ClassTag<Object> integer = ClassTag$.MODULE$.apply(int.class);
    @SuppressWarnings({"unchecked", "rawtypes"})
    RDD<Tuple2<Object, byte[]>> moved =
        new ShuffledRDD(pairs.rdd(), new HashPartitioner(partitions), integer, Scala.BYTES, Scala.BYTES);
    return new JavaPairRDD<>(moved, integer, Scala.BYTES).values();
  }
}
