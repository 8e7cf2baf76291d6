package pairdd;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.apache.spark.Dependency;
import org.apache.spark.NarrowDependency;
import org.apache.spark.Partition;
import org.apache.spark.SparkContext;
import org.apache.spark.TaskContext;
import org.apache.spark.rdd.RDD;
import scala.collection.Iterator;
import scala.collection.immutable.Seq;

/** One of pairdd's stages. Each partition is a task for Node, which may read any partitions of any parents. */
final class StageRDD extends RDD<byte[]> {
  private static final long serialVersionUID = 1;

  static final class Task implements Partition {
    private static final long serialVersionUID = 1;

    private final int index;
    /** For Node. */
    private final byte[] description;
    /** For each input, the number of its parent and that parent's partition. */
    private final int[] parents;

    private final Partition[] inputs;
    /** Where in HDFS it starts to read, or empty. */
    private final transient String place;

    Task(int index, byte[] description, int[] parents, Partition[] inputs, String place) {
      this.index = index;
      this.description = description;
      this.parents = parents;
      this.inputs = inputs;
      this.place = place;
    }

    @Override
    public int index() {
      return index;
    }

    @Override
    public int hashCode() {
      return index;
    }

    @Override
    public boolean equals(Object other) {
      return this == other;
    }
  }

  private static final class Reads extends NarrowDependency<byte[]> {
    private static final long serialVersionUID = 1;

    private final int parent;
    private final transient Task[] tasks;

    Reads(RDD<byte[]> rdd, int parent, Task[] tasks) {
      super(rdd);
      this.parent = parent;
      this.tasks = tasks;
    }

    @Override
    public Seq<Object> getParents(int partition) {
      Task task = tasks[partition];
      List<Object> read = new ArrayList<>();
      for (int at = 0; at < task.inputs.length; at++) if (task.parents[at] == parent) read.add(task.inputs[at].index());
      return Scala.list(read);
    }
  }

  private final Reports reports;
  private Blob[] blobs;
  private List<RDD<byte[]>> parents;
  // Each task is sent only its own description.
  private transient Task[] tasks;
  private final transient Locality locality;

  StageRDD(SparkContext spark, Reports reports, Blob[] blobs, List<RDD<byte[]>> parents, Task[] tasks) {
    // The other constructor takes a Seq.
    super(spark.emptyRDD(Scala.BYTES), Scala.BYTES);
    this.reports = reports;
    this.blobs = blobs;
    this.parents = parents;
    this.tasks = tasks;
    locality = new Locality(spark.hadoopConfiguration());
  }

  @Override
  public Iterator<byte[]> compute(Partition partition, TaskContext context) {
    Task task = (Task) partition;
    // Opened before a process is taken, so that a chain of stages does not hold one for each.
    Iterator<byte[]> first = task.inputs.length > 0 ? open(task, 0, context) : null;
    NodeTask running = new NodeTask(context);
    long attempt = context.taskAttemptId();
    reports.add(running.run(blobs, task.description, attempt, at -> at == 0 ? first : open(task, at, context)));
    return Scala.iterator(running);
  }

  private Iterator<byte[]> open(Task task, int input, TaskContext context) {
    return parents.get(task.parents[input]).iterator(task.inputs[input], context);
  }

  @Override
  public Partition[] getPartitions() {
    return tasks;
  }

  @Override
  public Seq<Dependency<?>> getDependencies() {
    List<Dependency<?>> dependencies = new ArrayList<>();
    for (int at = 0; at < parents.size(); at++) dependencies.add(new Reads(parents.get(at), at, tasks));
    return Scala.list(dependencies);
  }

  @Override
  public Seq<String> getPreferredLocations(Partition partition) {
    String place = ((Task) partition).place;
    return Scala.list(place.isEmpty() ? Collections.emptyList() : locality.hostsOf(place));
  }

  @Override
  public void clearDependencies() {
    super.clearDependencies();
    blobs = null;
    parents = null;
    tasks = null;
  }
}
