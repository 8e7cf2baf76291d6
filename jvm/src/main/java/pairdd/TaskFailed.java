package pairdd;

import static java.nio.charset.StandardCharsets.UTF_8;

/** A task's Node process reported an error, or could not do its work. */
final class TaskFailed extends RuntimeException {
  private static final long serialVersionUID = 1;

  /** One of pairdd's error codes, or {@code thrown} if the detail is an error that Node packed. */
  final String code;

  final byte[] detail;

  TaskFailed(String message, byte[] thrown) {
    super(message);
    code = "thrown";
    detail = thrown;
  }

  TaskFailed(String code, String message, Throwable cause) {
    super(message, cause);
    this.code = code;
    detail = message.getBytes(UTF_8);
  }
}
