package pairdd;

import java.io.BufferedOutputStream;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Map;
import java.util.zip.Deflater;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;
import org.apache.spark.SparkContext;
import org.apache.spark.SparkFiles;

/** Sends executors a directory. Spark would take one only from a file system that they share. */
final class Archives {
  private Archives() {}

  /** {@code files} has the path of each here, by its path inside the directory. */
  static void add(SparkContext spark, String name, Map<String, String> files) throws IOException, URISyntaxException {
    // Spark removes this directory when it stops.
    Path archive = Files.createTempFile(Paths.get(SparkFiles.getRootDirectory()), "pairdd", ".zip");
    try (ZipOutputStream zip = new ZipOutputStream(new BufferedOutputStream(Files.newOutputStream(archive)))) {
      // Compressing the engine would take longer than sending it.
      zip.setLevel(Deflater.NO_COMPRESSION);
      for (Map.Entry<String, String> file : files.entrySet()) {
        zip.putNextEntry(new ZipEntry(file.getKey()));
        Files.copy(Paths.get(file.getValue()), zip);
      }
    }
    spark.addArchive(new URI("file", null, archive.toString(), name).toString());
  }
}
