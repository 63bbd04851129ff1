package io.bloomrf.flink;

import java.nio.ByteBuffer;
import org.apache.flink.util.function.SupplierWithException;
import org.rocksdb.DirectSlice;
import org.rocksdb.ReadOptions;

/**
 * Gives a keyed backend's read options an upper bound, and lets them use a prefix extractor, for
 * the length of one call.
 *
 * <p>Flink's map state opens and closes its iterators within a call. Other iterators that are made
 * from these options live longer, and must never see either.
 */
final class ScanBound {
  /** A longer prefix is cut to this, which gives a looser bound. */
  private static final int LONGEST = 512;

  private final ReadOptions options;
  private final ByteBuffer bytes = ByteBuffer.allocateDirect(LONGEST);

  /** By their length. They all start at {@link #bytes}. */
  private final DirectSlice[] slices = new DirectSlice[LONGEST + 1];

  private boolean isOn;

  ScanBound(ReadOptions options) {
    this.options = options;
    // A bound that the user's options factory has set stays.
    isOn = options.iterateUpperBound() == null;
    // Flink reads on to the end of a map, so putting off the read of a file is wasted work. The
    // filter puts none off under a limit on skipped entries, and this one is never reached.
    if (options.maxSkippableInternalKeys() == 0) {
      options.setMaxSkippableInternalKeys(Long.MAX_VALUE);
    }
  }

  boolean isOn() {
    return isOn;
  }

  void turnOff() {
    isOn = false;
  }

  /**
   * Runs {@code scan}, whose iterators then end after the keys that start with {@code prefix}.
   *
   * @param hasExtractor whether they are to use the extractor of {@link MapPrefixes}
   */
  <T, E extends Exception> T within(
      byte[] prefix, boolean hasExtractor, SupplierWithException<T, E> scan) throws E {
    int length = Math.min(prefix.length, LONGEST);
    while (length > 0 && prefix[length - 1] == (byte) 0xff) {
      length--;
    }
    if (!isOn || length == 0) {
      return scan.get();
    }
    bytes.clear().put(prefix, 0, length - 1).put((byte) (prefix[length - 1] + 1));
    if (slices[length] == null) {
      slices[length] = new DirectSlice(bytes, length);
    }
    options.setIterateUpperBound(slices[length]);
    if (hasExtractor) {
      options.setTotalOrderSeek(false);
    }
    try {
      return scan.get();
    } finally {
      if (hasExtractor) {
        options.setTotalOrderSeek(true);
      }
      options.setIterateUpperBound(null);
    }
  }

  void close() {
    turnOff();
    for (DirectSlice slice : slices) {
      if (slice != null) {
        slice.close();
      }
    }
  }
}
