package pairdd.hadoop;

import java.io.IOException;
import java.io.Serializable;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.mapred.FileInputFormat;
import org.apache.hadoop.mapred.FileSplit;
import org.apache.hadoop.mapred.InputFormat;
import org.apache.hadoop.mapred.JobConf;
import org.apache.hadoop.mapreduce.InputSplit;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.util.ReflectionUtils;
import org.apache.spark.api.java.JavaHadoopRDD;
import org.apache.spark.api.java.JavaNewHadoopRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;

/** A read through an InputFormat. An instance is what its tasks need to know. */
final class Input implements Serializable {
  private static final long serialVersionUID = 1L;
  private static final String MAX_SPLIT_BYTES = "mapreduce.input.fileinputformat.split.maxsize";

  final Side keys;
  final Side values;
  final boolean longsAreBigints;
  final Errors errors;
  private final Class<?> format;

  private Input(Spec spec, Errors errors) {
    format = Classes.format(spec, spec.format, InputFormat.class, org.apache.hadoop.mapreduce.InputFormat.class);
    keys = new Side("key", spec.keyClass, spec.keyConverter);
    values = new Side("value", spec.valueClass, spec.valueConverter);
    longsAreBigints = spec.longsAreBigints;
    this.errors = errors;
  }

  static JavaRDD<byte[]> read(JavaSparkContext spark, Spec spec) {
    JobConf conf = spec.conf(spark);
    Input input = new Input(spec, new Errors(conf));
    String doing = "Cannot read " + (spec.path == null ? "" : spec.path + " ") + "with " + spec.format;
    try {
      setPaths(conf, spec);
      JavaRDD<byte[]> blocks = spec.isNewApi
          ? input.withNewApi(spark, conf, spec.minPartitions)
          : input.withOldApi(spark, conf, spec.minPartitions);
      JavaRDD<byte[]> explained = new ExplainedRDD(blocks, input.errors, doing).toJavaRDD();
      // Spark keeps the splits, and whatever is wrong with them is thrown here.
      explained.getNumPartitions();
      return explained;
    } catch (Exception | LinkageError thrown) {
      throw input.errors.explain(doing, thrown);
    }
  }

  private static void setPaths(JobConf conf, Spec spec) throws IOException {
    Places places = new Places(conf, spec);
    if (spec.path != null) {
      FileInputFormat.setInputPaths(conf, places.globs(spec.path));
      return;
    }
    Path[] paths = FileInputFormat.getInputPaths(conf);
    for (int i = 0; i < paths.length; i++) paths[i] = places.glob(paths[i]);
    if (paths.length > 0) FileInputFormat.setInputPaths(conf, paths);
  }

  @SuppressWarnings({"unchecked", "rawtypes"})
  private JavaRDD<byte[]> withOldApi(JavaSparkContext spark, JobConf conf, int minPartitions) {
    JavaHadoopRDD<Object, Object> pairs =
        (JavaHadoopRDD) spark.hadoopRDD(conf, (Class) format, Object.class, Object.class, minPartitions);
    return pairs.mapPartitionsWithInputSplit((split, records) -> new Blocks(records, this, originOf(split)), false);
  }

  @SuppressWarnings({"unchecked", "rawtypes"})
  private JavaRDD<byte[]> withNewApi(JavaSparkContext spark, JobConf conf, int minPartitions)
      throws IOException, InterruptedException {
    if (minPartitions > 1 && conf.get(MAX_SPLIT_BYTES) == null) limitSplitSize(conf, minPartitions);
    JavaNewHadoopRDD<Object, Object> pairs =
        (JavaNewHadoopRDD) spark.newAPIHadoopRDD(conf, (Class) format, Object.class, Object.class);
    return pairs.mapPartitionsWithInputSplit((split, records) -> new Blocks(records, this, originOf(split)), false);
  }

  /** The new API cannot be asked for a number of splits, but its file formats take a greatest size. */
  private void limitSplitSize(JobConf conf, int minPartitions) throws IOException, InterruptedException {
    org.apache.hadoop.mapreduce.InputFormat<?, ?> instance =
        ReflectionUtils.newInstance(format.asSubclass(org.apache.hadoop.mapreduce.InputFormat.class), conf);
    long total = 0;
    for (InputSplit split : instance.getSplits(Job.getInstance(conf))) total += split.getLength();
    conf.setLong(MAX_SPLIT_BYTES, Math.max(1, total / minPartitions));
  }

  private String originOf(Object split) {
    if (split instanceof FileSplit) return ((FileSplit) split).getPath().toString();
    if (split instanceof org.apache.hadoop.mapreduce.lib.input.FileSplit) {
      return ((org.apache.hadoop.mapreduce.lib.input.FileSplit) split).getPath().toString();
    }
    return "a split of " + format.getName();
  }
}
