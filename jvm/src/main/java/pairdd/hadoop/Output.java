package pairdd.hadoop;

import java.io.IOException;
import java.io.Serializable;
import java.util.stream.Stream;
import org.apache.hadoop.io.compress.CompressionCodec;
import org.apache.hadoop.mapred.FileOutputFormat;
import org.apache.hadoop.mapred.JobConf;
import org.apache.hadoop.mapred.OutputFormat;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;

/** A write through an OutputFormat. An instance is what its tasks need to know. */
final class Output implements Serializable {
  private static final long serialVersionUID = 1L;
  private static final String OLD_FORMAT = "mapred.output.format.class";
  private static final String NEW_FORMAT = "mapreduce.job.outputformat.class";
  private static final String KEY_CLASS = "mapreduce.job.output.key.class";
  private static final String VALUE_CLASS = "mapreduce.job.output.value.class";
  private static final String COMPRESSION_TYPE = "mapreduce.output.fileoutputformat.compress.type";

  final String method;
  final Side keys;
  final Side values;
  /** Whether the format keeps Writables as they are, for a reader to make again. */
  final boolean storesWritables;
  final Errors errors;
  private final Class<?> format;

  /** Takes each class from the arguments or else from `conf`, and leaves it in `conf`. */
  private Output(Spec spec, JobConf conf) {
    method = spec.method;
    String formatName = settle(conf, spec.isNewApi ? NEW_FORMAT : OLD_FORMAT, spec.format);
    format = Classes.format(spec, formatName, OutputFormat.class, org.apache.hadoop.mapreduce.OutputFormat.class);
    keys = writable(new Side("key", settle(conf, KEY_CLASS, spec.keyClass), spec.keyConverter));
    values = writable(new Side("value", settle(conf, VALUE_CLASS, spec.valueClass), spec.valueConverter));
    storesWritables = Stream.of(
            org.apache.hadoop.mapred.SequenceFileOutputFormat.class,
            org.apache.hadoop.mapred.MapFileOutputFormat.class,
            org.apache.hadoop.mapreduce.lib.output.SequenceFileOutputFormat.class,
            org.apache.hadoop.mapreduce.lib.output.MapFileOutputFormat.class)
        .anyMatch(base -> base.isAssignableFrom(format));
    errors = new Errors(conf);
  }

  static void write(JavaSparkContext spark, JavaRDD<byte[]> blocks, Spec spec) {
    JobConf conf = spec.conf(spark);
    Output output = new Output(spec, conf);
    if (spec.codec != null) compress(conf, spec);
    String doing = "Cannot write " + (spec.path == null ? "" : spec.path + " ") + "with " + output.format.getName();
    try (Target target = Target.open(conf, spec)) {
      output.run(blocks, conf, spec.isNewApi, doing);
      target.commit();
    } catch (IOException | IllegalArgumentException thrown) {
      throw output.errors.explain(doing, thrown);
    }
  }

  private void run(JavaRDD<byte[]> blocks, JobConf conf, boolean isNewApi, String doing) {
    JavaPairRDD<Object, Object> pairs = blocks.mapPartitionsToPair(partition -> new Pairs(partition, this));
    try {
      if (isNewApi) pairs.saveAsNewAPIHadoopDataset(conf);
      else pairs.saveAsHadoopDataset(conf);
    } catch (Exception thrown) {
      throw errors.explainIfKnown(doing, thrown);
    }
  }

  private String settle(JobConf conf, String setting, String argument) {
    if (argument != null) conf.set(setting, argument);
    String name = conf.getTrimmed(setting);
    if (name == null) throw new Failure("INVALID_ARGUMENT", method + " needs a class's name in the setting " + setting);
    return name;
  }

  private static Side writable(Side side) {
    if (side.converter != null || Caster.knows(side.type)) return side;
    String problem = "is not one that pairdd can make; name a java.util.function.Function that does, as ";
    throw Classes.invalid("the " + side.name + " class", side.type.getName(), problem + side.name + "Converter");
  }

  private static void compress(JobConf conf, Spec spec) {
    FileOutputFormat.setOutputCompressorClass(conf, Classes.concrete("the codec", spec.codec, CompressionCodec.class));
    // Hadoop's default is each value by itself, which makes most files larger.
    if (!spec.sets(COMPRESSION_TYPE)) conf.set(COMPRESSION_TYPE, "BLOCK");
  }
}
