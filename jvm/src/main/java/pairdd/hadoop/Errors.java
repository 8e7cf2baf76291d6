package pairdd.hadoop;

import java.io.IOException;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.UnsupportedFileSystemException;
import org.apache.hadoop.mapred.InvalidJobConfException;
import org.apache.hadoop.security.AccessControlException;
import org.apache.spark.SparkException;
import org.apache.spark.TaskContext;
import org.apache.spark.TaskKilledException;

/**
 * Turns what a format or a store throws into a {@link Failure}. Their messages may repeat a setting, so the secret ones
 * are taken out, and the exception is not kept as a cause.
 */
final class Errors implements Serializable {
  private static final long serialVersionUID = 1L;
  private static final Pattern SECRET_NAME =
      Pattern.compile("(?i)secret|(password|token)$|(access|account|encryption).?key");
  /** A URL or a connection string with a secret inside. */
  private static final Pattern SECRET_VALUE = Pattern.compile("(?i)(password|pwd|secret|token)=|://[^/@]*:[^/]*@");
  /** Hiding anything shorter would hide parts of ordinary words. */
  private static final int SHORTEST_SECRET = 4;
  /** Also ends a loop of causes. */
  private static final int MAX_CAUSES = 20;
  /** Its cause may be the broken link to a Node process, which is no fault of the format. */
  private static final String NODE_FAILURE = "pairdd.TaskFailed";

  private final List<String> secrets = new ArrayList<>();

  Errors(Configuration conf) {
    for (Map.Entry<String, String> setting : conf) {
      String value = setting.getValue();
      boolean isSecret = SECRET_NAME.matcher(setting.getKey()).find() || SECRET_VALUE.matcher(value).find();
      if (isSecret && value.length() >= SHORTEST_SECRET && !value.matches("true|false")) secrets.add(value);
    }
    secrets.sort(Comparator.comparing(String::length).reversed());
  }

  /** `doing` is the start of a sentence, such as "Cannot read a.txt". */
  Failure explain(String doing, Throwable thrown) {
    String code = codeOf(thrown);
    return explain(code == null ? "IO_FAILED" : code, doing, thrown);
  }

  Failure explain(String code, String doing, Throwable thrown) {
    List<Throwable> causes = causesOf(thrown);
    for (Throwable cause : causes) {
      if (cause instanceof Failure) return (Failure) cause;
    }
    return new Failure(code, redacted(doing + ": " + story(causes)));
  }

  /** From what the format threw down to its root cause, without the wrappers that add nothing. */
  private static String story(List<Throwable> causes) {
    StringBuilder story = new StringBuilder();
    for (Throwable wrapper : causes.subList(0, causes.size() - 1)) {
      String message = wrapper.getMessage();
      Throwable cause = wrapper.getCause();
      boolean addsNothing = message == null || message.equals(cause.toString()) || message.equals(cause.getMessage());
      if (!addsNothing && !(wrapper instanceof SparkException)) story.append(wrapper).append("\n  caused by ");
    }
    return story.append(causes.get(causes.size() - 1)).toString();
  }

  /** Spark tells a task that was killed from one that failed by what it throws. */
  RuntimeException explainInTask(String doing, Throwable thrown) {
    return TaskContext.get().isInterrupted() ? new TaskKilledException() : explain(doing, thrown);
  }

  /** For what a whole job throws. It may come from any step before the format: that is for the caller to explain. */
  RuntimeException explainIfKnown(String doing, Exception thrown) {
    List<Throwable> causes = causesOf(thrown);
    boolean holdsSecret = causes.stream().map(String::valueOf).anyMatch(text -> !redacted(text).equals(text));
    boolean isOfStore = causes.stream().anyMatch(IOException.class::isInstance)
        && causes.stream().noneMatch(cause -> cause.getClass().getName().equals(NODE_FAILURE));
    if (codeOf(thrown) != null || holdsSecret || isOfStore) return explain(doing, thrown);
    return thrown instanceof RuntimeException ? (RuntimeException) thrown : new RuntimeException(thrown);
  }

  private String redacted(String text) {
    for (String secret : secrets) text = text.replace(secret, "***");
    return text;
  }

  private static String codeOf(Throwable thrown) {
    for (Throwable cause : causesOf(thrown)) {
      if (cause instanceof org.apache.hadoop.mapred.InvalidInputException
          || cause instanceof org.apache.hadoop.mapreduce.lib.input.InvalidInputException) {
        return "PATH_NOT_FOUND";
      }
      if (cause instanceof org.apache.hadoop.mapred.FileAlreadyExistsException) return "PATH_EXISTS";
      if (cause instanceof AccessControlException) return "ACCESS_DENIED";
      if (cause instanceof InvalidJobConfException
          || cause instanceof UnsupportedFileSystemException
          || "No input paths specified in job".equals(cause.getMessage())) {
        return "INVALID_ARGUMENT";
      }
    }
    return null;
  }

  private static List<Throwable> causesOf(Throwable thrown) {
    List<Throwable> causes = new ArrayList<>();
    for (Throwable cause = thrown; cause != null && causes.size() < MAX_CAUSES; cause = cause.getCause()) {
      causes.add(cause);
    }
    return causes;
  }
}
