package pairdd;

import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Map;
import org.apache.commons.compress.archivers.zip.ZipArchiveEntry;
import org.apache.commons.compress.archivers.zip.ZipArchiveOutputStream;
import org.apache.spark.SparkContext;
import org.apache.spark.SparkFiles;

/** Sends executors a directory. Spark would take one only from a file system that they share. */
final class Archives {
  private Archives() {}

  /** {@code files} has the path of each here, by its path inside the directory. */
  static void add(SparkContext spark, String name, Map<String, String> files) throws IOException, URISyntaxException {
    // Spark removes this directory when it stops.
    Path archive = Files.createTempFile(Paths.get(SparkFiles.getRootDirectory()), "pairdd", ".zip");
    try (ZipArchiveOutputStream zip = new ZipArchiveOutputStream(archive.toFile())) {
      // Compressing the engine would take longer than sending it.
      zip.setMethod(ZipArchiveOutputStream.STORED);
      for (Map.Entry<String, String> file : files.entrySet()) {
        Path path = Paths.get(file.getValue());
        ZipArchiveEntry entry = new ZipArchiveEntry(file.getKey());
        // The JDK's zip files cannot say that a script may be run.
        entry.setUnixMode(Files.isExecutable(path) ? 0100755 : 0100644);
        zip.putArchiveEntry(entry);
        Files.copy(path, zip);
        zip.closeArchiveEntry();
      }
    }
    spark.addArchive(new URI("file", null, archive.toString(), name).toString());
  }
}
