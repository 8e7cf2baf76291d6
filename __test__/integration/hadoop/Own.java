package example;

import java.io.DataInput;
import java.io.DataOutput;
import java.io.IOException;
import java.io.PrintWriter;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.io.ArrayWritable;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.Writable;
import org.apache.hadoop.mapred.JobConf;
import org.apache.hadoop.mapred.OutputFormat;
import org.apache.hadoop.mapred.RecordWriter;
import org.apache.hadoop.mapred.Reporter;
import org.apache.hadoop.mapreduce.InputFormat;
import org.apache.hadoop.mapreduce.InputSplit;
import org.apache.hadoop.mapreduce.JobContext;
import org.apache.hadoop.mapreduce.RecordReader;
import org.apache.hadoop.mapreduce.TaskAttemptContext;
import org.apache.hadoop.util.Progressable;

/** What a user might have in a jar: Writables, converters, and formats that have nothing to do with Hadoop's files. */
public final class Own {
  public static final class Point implements Writable {
    int x;
    int y;

    public void write(DataOutput out) throws IOException {
      out.writeInt(x);
      out.writeInt(y);
    }

    public void readFields(DataInput in) throws IOException {
      x = in.readInt();
      y = in.readInt();
    }
  }

  public static final class FromPoint implements Function<Point, List<Integer>> {
    public List<Integer> apply(Point point) {
      return Arrays.asList(point.x, point.y);
    }
  }

  public static final class ToPoint implements Function<List<Double>, Point> {
    public Point apply(List<Double> numbers) {
      Point point = new Point();
      point.x = numbers.get(0).intValue();
      point.y = numbers.get(1).intValue();
      return point;
    }
  }

  public static final class Ints extends ArrayWritable {
    public Ints() {
      super(IntWritable.class);
    }
  }

  public static final class Whole extends InputSplit implements Writable {
    public long getLength() {
      return 1;
    }

    public String[] getLocations() {
      return new String[0];
    }

    public void write(DataOutput out) {}

    public void readFields(DataInput in) {}
  }

  /** Numbers the Java objects that the setting `own.values` chooses. */
  public static final class Source extends InputFormat<Integer, Object> {
    public List<InputSplit> getSplits(JobContext job) throws IOException {
      failIfAsked(job.getConfiguration(), "list");
      return Collections.singletonList(new Whole());
    }

    public RecordReader<Integer, Object> createRecordReader(InputSplit split, TaskAttemptContext task) {
      List<Object> values = values(task.getConfiguration().get("own.values", "plain"));
      return new RecordReader<Integer, Object>() {
        int at = -1;

        public void initialize(InputSplit split, TaskAttemptContext task) throws IOException {
          failIfAsked(task.getConfiguration(), "open");
        }

        public boolean nextKeyValue() throws IOException {
          failIfAsked(task.getConfiguration(), "read");
          return ++at < values.size();
        }

        public Integer getCurrentKey() {
          return at;
        }

        public Object getCurrentValue() {
          return values.get(at);
        }

        public float getProgress() {
          return 0;
        }

        public void close() {}
      };
    }
  }

  /** Writes each value's class and text to the local file that the setting `own.file` names. */
  public static final class Sink implements OutputFormat<Object, Object> {
    public void checkOutputSpecs(FileSystem store, JobConf conf) {}

    public RecordWriter<Object, Object> getRecordWriter(FileSystem store, JobConf conf, String name, Progressable progress)
        throws IOException {
      failIfAsked(conf, "write");
      PrintWriter out = new PrintWriter(conf.get("own.file"), "UTF-8");
      return new RecordWriter<Object, Object>() {
        public void write(Object key, Object value) {
          out.print(key.getClass().getSimpleName() + " " + key + " = " + value + "\n");
        }

        public void close(Reporter reporter) {
          out.close();
        }
      };
    }
  }

  private static void failIfAsked(Configuration conf, String step) throws IOException {
    if (!step.equals(conf.get("own.fails"))) return;
    Exception root = new IllegalStateException("the disk is asleep");
    throw new IOException("cannot " + step + " with " + conf.get("own.password", "no password"), new RuntimeException(root));
  }

  private static List<Object> values(String kind) {
    Map<Object, Object> map = new LinkedHashMap<>();
    map.put(1, "int");
    if (kind.equals("twins")) map.put(1L, "long");
    if (kind.equals("loop")) map.put(2, map);
    List<Object> values = new ArrayList<>(Arrays.asList("café", "\ud800", 'c', null, true, (byte) -1, (short) 300));
    Collections.addAll(values, 1L << 40, 0.5f, -0.0, BigInteger.ONE.shiftLeft(71).negate(), new byte[] {1, 2});
    Collections.addAll(values, ByteBuffer.wrap(new byte[] {1, 2, 3}, 1, 2), new int[] {4, 5}, Arrays.asList("a", 1));
    Collections.addAll(values, new ArrayWritable(new String[] {"old"}), map);
    return values;
  }
}
