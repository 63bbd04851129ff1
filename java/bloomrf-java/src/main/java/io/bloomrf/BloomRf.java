package io.bloomrf;

import io.bloomrf.internal.Companion;
import java.util.Optional;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;

/**
 * Turns on bloomRF, a filter with which a seek skips the files that hold none of its rows.
 *
 * <pre>{@code
 * try (Options options = new Options().setCreateIfMissing(true)) {
 *   BloomRf.install(options, "");
 *   try (RocksDB db = RocksDB.open(options, path)) {
 *     // Read and write as before.
 *     System.out.println(BloomRf.counters(db, db.getDefaultColumnFamily()));
 *   }
 * }
 * }</pre>
 *
 * <p>The first call binds the filter to the RocksDB that this class loader sees, and tests it on a
 * small database in memory. Any thread may call these methods.
 */
public final class BloomRf {
  private BloomRf() {}

  /**
   * Makes bloomRF the filter of {@code options}, in place of any other. Their other table options
   * and their block cache stay. Call it after {@code setTableFormatConfig}, which would undo it. If
   * it throws, the options are as they were.
   *
   * @param options those that a database or an {@code SstFileWriter} is about to be opened with
   * @param settings empty for the defaults, or pairs such as {@code "bits_per_key=16;near=0"}
   * @throws IllegalArgumentException if a setting is wrong, or the tables are not block-based
   * @throws IllegalStateException if the options are closed
   * @throws BloomRfUnavailableException if the filter cannot run beside this RocksDB
   */
  public static void install(Options options, String settings) {
    Companion.install(options, settings);
  }

  /**
   * Does for one column family what {@link #install(Options, String)} does. Families that are
   * opened with the same options share their counters.
   *
   * @param options those that the family is about to be opened or created with
   * @param settings empty for the defaults, or pairs such as {@code "bits_per_key=16;near=0"}
   */
  public static void install(ColumnFamilyOptions options, String settings) {
    Companion.install(options, settings);
  }

  /**
   * Returns the counters of a column family, or nothing if the filter is off there.
   *
   * @param db an open database, as an {@code open} method returned it
   * @param family one of its families, such as {@code db.getDefaultColumnFamily()}
   * @throws IllegalStateException if the database or the family's handle is closed
   */
  public static Optional<Counters> counters(RocksDB db, ColumnFamilyHandle family) {
    return Companion.counters(db, family).map(Counters::new);
  }

  /**
   * Returns the counters of the filter in {@code options}, or nothing if they have none. They count
   * the seeks of every database that was opened with them. This is for a host that hides its
   * database, as Kafka Streams does.
   *
   * @throws IllegalStateException if the options are closed
   */
  public static Optional<Counters> counters(Options options) {
    return Companion.counters(options).map(Counters::new);
  }
}
