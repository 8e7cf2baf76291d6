package pairdd.hadoop;

import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.net.URLDecoder;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/** From what a user typed to complete paths, which mean the same on every machine, as in docs/files.md. */
final class Places {
  /** Marks a directory that a store without atomic renames is still filling. crates/storage uses the same. */
  static final String INCOMPLETE = "_INCOMPLETE";

  private static final Pattern SCHEME = Pattern.compile("^[a-zA-Z][a-zA-Z0-9+.-]+:/");
  private static final Pattern GLOB_CHARACTER = Pattern.compile("[\\\\*?\\[\\]{}]");

  private final Configuration conf;
  private final String directory;

  Places(Configuration conf, Spec spec) {
    this.conf = conf;
    this.directory = spec.directory;
  }

  Path complete(String typed) throws IOException {
    return complete(parse(typed));
  }

  Path complete(Path path) throws IOException {
    FileSystem store = path.getFileSystem(conf);
    return path.makeQualified(store.getUri(), workingDirectory(store));
  }

  /** The globs for a file, a directory, a glob or a list of these. A path that exists is meant as itself. */
  Path[] globs(String typed) throws IOException {
    List<String> items = splitList(typed);
    // A list of URLs is no store's name for a file.
    boolean hasLaterUrl = items.stream().skip(1).anyMatch(item -> item.contains(":/"));
    if (items.isEmpty() || !hasLaterUrl && exists(complete(typed))) return new Path[] {glob(parse(typed))};
    Path[] globs = new Path[items.size()];
    for (int i = 0; i < globs.length; i++) globs[i] = glob(parse(items.get(i)));
    return globs;
  }

  Path glob(Path path) throws IOException {
    Path whole = complete(path);
    FileSystem store = path.getFileSystem(conf);
    if (!store.exists(whole)) return path.makeQualified(store.getUri(), escaped(workingDirectory(store)));
    if (store.getFileStatus(whole).isDirectory() && store.exists(new Path(whole, INCOMPLETE))) {
      String problem = " is the output of a save that has not finished: it holds ";
      throw new Failure("MALFORMED_INPUT", whole + problem + INCOMPLETE);
    }
    return escaped(whole);
  }

  boolean exists(Path path) throws IOException {
    return path.getFileSystem(conf).exists(path);
  }

  private Path workingDirectory(FileSystem store) {
    boolean isLocal = "file".equals(store.getUri().getScheme());
    return isLocal ? new Path(new File(directory).toURI()) : store.getWorkingDirectory();
  }

  private static Path parse(String typed) {
    // Hadoop alone would take what stands before any colon for a scheme.
    if (!SCHEME.matcher(typed).find()) return new File(typed).isAbsolute() ? new Path(typed) : new Path("./" + typed);
    Path path = new Path(typed);
    return typed.startsWith("file:") ? percentDecoded(path) : path;
  }

  /** A `file:` URL with its escapes decoded, unless the names that hold them exist as they are. */
  private static Path percentDecoded(Path path) {
    String text = path.toUri().getPath();
    int last = text.lastIndexOf('%');
    int end = text.indexOf('/', last);
    if (last < 0 || new File(end < 0 ? text : text.substring(0, end)).exists()) return path;
    try {
      return withPath(path, URLDecoder.decode(text.replace("+", "%2B"), "UTF-8"));
    } catch (IllegalArgumentException | IOException notAnEscape) {
      return path;
    }
  }

  private static Path escaped(Path path) {
    return withPath(path, GLOB_CHARACTER.matcher(path.toUri().getPath()).replaceAll("\\\\$0"));
  }

  private static Path withPath(Path path, String text) {
    URI uri = path.toUri();
    return new Path(uri.getScheme(), uri.getAuthority(), text);
  }

  /** Splits at the commas that are not inside a glob's braces. */
  private static List<String> splitList(String typed) {
    List<String> items = new ArrayList<>();
    int depth = 0;
    int start = 0;
    for (int at = 0; at < typed.length(); at++) {
      char character = typed.charAt(at);
      if (character == '{') depth++;
      else if (character == '}' && depth > 0) depth--;
      else if (character == ',' && depth == 0) {
        items.add(typed.substring(start, at).trim());
        start = at + 1;
      }
    }
    items.add(typed.substring(start).trim());
    items.removeIf(String::isEmpty);
    return items;
  }
}
