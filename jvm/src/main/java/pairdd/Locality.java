package pairdd;

import java.io.IOException;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.Path;

/** Which machines hold a part of a file in HDFS. Each file is asked about once. */
final class Locality {
  private final Configuration conf;
  private final Map<String, BlockLocation[]> files = new HashMap<>();

  Locality(Configuration conf) {
    this.conf = conf;
  }

  /** {@code place} is an offset, a space and a URL. */
  synchronized List<String> hostsOf(String place) {
    String[] parts = place.split(" ", 2);
    long offset = Long.parseLong(parts[0]);
    try {
      for (BlockLocation block : files.computeIfAbsent(parts[1], this::blocksOf)) {
        if (offset < block.getOffset() + block.getLength()) return Arrays.asList(block.getHosts());
      }
    } catch (IOException unknown) {
      // The task can run anywhere.
    }
    return Collections.emptyList();
  }

  private BlockLocation[] blocksOf(String url) {
    try {
      Path path = new Path(url);
      return path.getFileSystem(conf).getFileBlockLocations(path, 0, Long.MAX_VALUE);
    } catch (IOException | RuntimeException unknown) {
      // If the file cannot be read, its task says so.
      return new BlockLocation[0];
    }
  }
}
