package pairdd.hadoop;

import java.io.Serializable;
import java.util.LinkedHashMap;
import java.util.Map;
import org.apache.hadoop.mapred.JobConf;
import org.apache.spark.api.java.JavaSparkContext;

/** One read or write, as ts/connectors/hadoop/spec.ts describes it. What was not given is null. */
final class Spec implements Serializable {
  private static final long serialVersionUID = 1L;
  private static final String SETTING = "conf.";

  /** The method that the user called. */
  final String method;
  final boolean isNewApi;
  final String path;
  /** The working directory of the user's process, which need not be this one's. */
  final String directory;
  final String format;
  final String keyClass;
  final String valueClass;
  final String keyConverter;
  final String valueConverter;
  final String codec;
  final int minPartitions;
  final boolean longsAreBigints;
  private final Map<String, String> settings = new LinkedHashMap<>();

  Spec(Map<String, String> flat) {
    method = flat.get("method");
    isNewApi = "new".equals(flat.get("api"));
    path = flat.get("path");
    directory = flat.get("directory");
    format = flat.get("format");
    keyClass = flat.get("keyClass");
    valueClass = flat.get("valueClass");
    keyConverter = flat.get("keyConverter");
    valueConverter = flat.get("valueConverter");
    codec = flat.get("codec");
    minPartitions = Integer.parseInt(flat.getOrDefault("minPartitions", "0"));
    longsAreBigints = Boolean.parseBoolean(flat.get("bigint"));
    flat.forEach((name, value) -> {
      if (name.startsWith(SETTING)) settings.put(name.substring(SETTING.length()), value);
    });
  }

  boolean sets(String setting) {
    return settings.containsKey(setting);
  }

  /** A copy of Spark's settings for Hadoop, with the user's on top. */
  JobConf conf(JavaSparkContext spark) {
    JobConf conf = new JobConf(spark.hadoopConfiguration());
    conf.setClassLoader(Classes.loader());
    settings.forEach(conf::set);
    return conf;
  }
}
