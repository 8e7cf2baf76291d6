package pairdd.hadoop;

import java.io.IOException;
import java.util.UUID;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.mapred.FileOutputFormat;
import org.apache.hadoop.mapred.JobConf;

/**
 * The directory of a write, if it has one. Hadoop leaves it behind when a job fails, where it would read as an empty
 * result. So a path that is an argument is written under a hidden name, and renamed at the end. One that is a setting
 * is the format's own business, and is only removed if the failed job made it and left it empty.
 */
final class Target implements AutoCloseable {
  private final FileSystem store;
  private final Path path;
  /** Where the job writes: `path`, or a hidden directory beside it. Null once there is nothing to clear away. */
  private Path unfinished;

  private Target(FileSystem store, Path path, Path unfinished) {
    this.store = store;
    this.path = path;
    this.unfinished = unfinished;
  }

  /** Tells `conf` where to write. */
  static Target open(JobConf conf, Spec spec) throws IOException {
    Places places = new Places(conf, spec);
    if (spec.path != null) return staged(conf, places.complete(spec.path));
    Path configured = FileOutputFormat.getOutputPath(conf);
    if (configured == null) return new Target(null, null, null);
    Path path = places.complete(configured);
    FileOutputFormat.setOutputPath(conf, path);
    return new Target(path.getFileSystem(conf), path, places.exists(path) ? null : path);
  }

  private static Target staged(JobConf conf, Path path) throws IOException {
    FileSystem store = path.getFileSystem(conf);
    if (path.isRoot() || store.exists(path)) throw alreadyExists(path);
    Path hidden = new Path(path.getParent(), ".pairdd-" + UUID.randomUUID());
    FileOutputFormat.setOutputPath(conf, hidden);
    if (!hidden.equals(FileOutputFormat.getOutputPath(conf))) {
      throw new Failure("INVALID_ARGUMENT", "Cannot save to " + path + ": Hadoop takes its ${...} for a variable");
    }
    if (!store.mkdirs(path.getParent())) throw new IOException("cannot make the directory " + path.getParent());
    return new Target(store, path, hidden);
  }

  void commit() throws IOException {
    // A format need not write any file.
    if (isStaged() && store.exists(unfinished)) {
      // Hadoop would move one directory into the other.
      if (store.exists(path)) throw alreadyExists(path);
      store.create(new Path(unfinished, Places.INCOMPLETE)).close();
      if (!store.rename(unfinished, path)) throw new IOException("cannot rename " + unfinished + " to " + path);
      store.delete(new Path(path, Places.INCOMPLETE), false);
    }
    unfinished = null;
  }

  @Override
  public void close() throws IOException {
    if (unfinished != null) store.delete(unfinished, isStaged());
  }

  private boolean isStaged() {
    return unfinished != null && !unfinished.equals(path);
  }

  private static Failure alreadyExists(Path path) {
    return new Failure("PATH_EXISTS", "The output path " + path + " already exists");
  }
}
