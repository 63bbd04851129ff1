package io.bloomrf;

/**
 * The filter cannot run on this platform, or beside this build of RocksDB. The message says what
 * was found and what is supported. RocksDB itself is unharmed, so a program may go on without the
 * filter.
 */
public final class BloomRfUnavailableException extends UnsupportedOperationException {
  private static final long serialVersionUID = 1;

  /**
   * Makes one.
   *
   * @param message what was found
   * @param cause the failure behind it, or null
   */
  public BloomRfUnavailableException(String message, Throwable cause) {
    super(message, cause);
  }
}
