package pairdd.hadoop;

/** A failure with a message for the user. It reaches them as a PairddError. */
public final class Failure extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** An ErrorCode of ts/errors.ts. */
  public final String code;

  Failure(String code, String message) {
    super(message);
    this.code = code;
  }
}
