package io.bloomrf.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.bloomrf.BloomRfUnavailableException;
import java.io.IOException;
import java.util.Objects;
import java.util.Optional;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksObject;

/**
 * The calls into the <em>companion</em>: the native library that holds the filter, and that was
 * compiled for the very build of RocksDB that the JVM has loaded. Its source is {@code
 * cpp/java/companion.cc}.
 */
public final class Companion {
  private static boolean isReady;
  private static BloomRfUnavailableException failure;

  private Companion() {}

  /** Installs the filter in {@code Options} or {@code ColumnFamilyOptions}. */
  public static void install(RocksObject options, String settings) {
    Objects.requireNonNull(options, "options");
    Objects.requireNonNull(settings, "settings");
    requireReady();
    installUntested(options, settings);
  }

  /**
   * Gives the filter to the table factory that {@code BlockBasedTableConfig.newTableFactoryHandle}
   * has just made, and returns that handle.
   */
  public static long withFilter(long factory, String settings) {
    requireReady();
    throwIfError(installInFactory(factory, settings.getBytes(UTF_8)));
    return factory;
  }

  /**
   * Returns a family's counts, in the order of {@code bloomrf_counters.h}, if it has the filter.
   */
  public static Optional<long[]> counters(RocksDB db, ColumnFamilyHandle family) {
    requireOpen(db, "database");
    return findFailure().isPresent() ? Optional.empty() : countersUntested(db, family);
  }

  /** Returns the counts of the filter in {@code Options} or {@code ColumnFamilyOptions}. */
  public static Optional<long[]> counters(RocksObject options) {
    RocksObject real = OptionsFields.delegateOf(options);
    requireOpen(real, "options");
    if (findFailure().isPresent()) {
      return Optional.empty();
    }
    return Optional.ofNullable(countersOfOptions(real.getNativeHandle(), real instanceof Options));
  }

  /**
   * Gives an open family that has no prefix extractor the one with this {@code id}, and a filter in
   * its later memtables. Returns whether the family has that extractor.
   */
  public static boolean setExtractor(RocksDB db, ColumnFamilyHandle family, String id) {
    requireReady();
    requireOpen(db, "database");
    requireOpen(family, "column family");
    return setExtractorOf(db.getNativeHandle(), family.getNativeHandle(), id.getBytes(UTF_8));
  }

  /**
   * Says that a family's reads ask only for keys and for extracted prefixes, so that its later
   * filters may be lean. Other scans stay correct, and skip few files.
   */
  public static void setNeedsNoRanges(RocksDB db, ColumnFamilyHandle family) {
    requireReady();
    requireOpen(db, "database");
    requireOpen(family, "column family");
    setNeedsNoRangesOf(db.getNativeHandle(), family.getNativeHandle());
  }

  static void installUntested(RocksObject options, String settings) {
    RocksObject real = OptionsFields.delegateOf(options);
    requireOpen(real, "options");
    byte[] text = settings.getBytes(UTF_8);
    throwIfError(installInOptions(real.getNativeHandle(), real instanceof Options, text));
  }

  static Optional<long[]> countersUntested(RocksDB db, ColumnFamilyHandle family) {
    // The database's own handle of its default family never counts as open, and may be null.
    long handle = defaultFamily(db.getNativeHandle());
    if (family != null && family.getNativeHandle() != handle) {
      requireOpen(family, "column family");
      handle = family.getNativeHandle();
    }
    return Optional.ofNullable(countersOfFamily(db.getNativeHandle(), handle));
  }

  private static void requireReady() {
    Optional<BloomRfUnavailableException> found = findFailure();
    if (found.isPresent()) {
      throw new BloomRfUnavailableException(found.get().getMessage(), found.get().getCause());
    }
  }

  /** Loads and tests the companion, the first time. */
  private static synchronized Optional<BloomRfUnavailableException> findFailure() {
    if (!isReady && failure == null) {
      try {
        Linker.link(Companion.class);
        test();
        isReady = true;
      } catch (BloomRfUnavailableException error) {
        // A full disk, say, may have room at the next call.
        if (error.getCause() instanceof IOException) {
          return Optional.of(error);
        }
        failure = error;
      }
    }
    return Optional.ofNullable(failure);
  }

  private static void test() {
    try {
      SelfTest.run();
    } catch (BloomRfUnavailableException error) {
      unregister();
      throw error;
    }
  }

  private static void requireOpen(RocksObject object, String name) {
    if (!object.isOwningHandle()) {
      throw new IllegalStateException("bloomRF was given a closed " + name + " object");
    }
  }

  private static void throwIfError(byte[] error) {
    if (error != null) {
      throw new IllegalArgumentException(new String(error, UTF_8));
    }
  }

  private static native byte[] installInOptions(long options, boolean hasDbOptions, byte[] text);

  private static native byte[] installInFactory(long factory, byte[] text);

  private static native long[] countersOfOptions(long options, boolean hasDbOptions);

  private static native long[] countersOfFamily(long db, long family);

  private static native long defaultFamily(long db);

  private static native boolean setExtractorOf(long db, long family, byte[] id);

  private static native void setNeedsNoRangesOf(long db, long family);

  /** Keeps OPTIONS files from bringing the filter back, whose name the self-test has registered. */
  private static native void unregister();
}
