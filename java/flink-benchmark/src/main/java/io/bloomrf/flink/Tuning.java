package io.bloomrf.flink;

import java.util.Collection;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.ConfigOptions;
import org.apache.flink.configuration.ReadableConfig;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.DBOptions;

/** The options factory of every timed job. It sets what Flink has no option for. */
public final class Tuning extends ConfigurableFactory {
  /** Whether reads go past the page cache. */
  public static final ConfigOption<Boolean> IS_DIRECT =
      ConfigOptions.key("benchmark.direct-reads").booleanType().defaultValue(false);

  /** Unless it is 0, files and memtables get a Bloom filter of prefixes of this length. */
  public static final ConfigOption<Integer> PREFIX_BYTES =
      ConfigOptions.key("benchmark.prefix-bytes").intType().defaultValue(0);

  private static final long serialVersionUID = 1;

  /** The share of a memtable that its filter takes: about ten bits for a row of 100 bytes. */
  private static final double MEMTABLE_FILTER = 0.015;

  /** What {@link #IS_DIRECT} says. */
  private boolean isDirect;

  /** What {@link #PREFIX_BYTES} says. */
  private int prefixBytes;

  /** Flink makes one by its name. */
  public Tuning() {}

  @Override
  Tuning with(ReadableConfig config) {
    isDirect = config.get(IS_DIRECT);
    prefixBytes = config.get(PREFIX_BYTES);
    return this;
  }

  @Override
  public DBOptions createDBOptions(DBOptions options, Collection<AutoCloseable> toClose) {
    return options.setUseDirectReads(isDirect);
  }

  @Override
  public ColumnFamilyOptions createColumnOptions(
      ColumnFamilyOptions options, Collection<AutoCloseable> toClose) {
    if (prefixBytes > 0) {
      options.useFixedLengthPrefixExtractor(prefixBytes);
      options.setMemtablePrefixBloomSizeRatio(MEMTABLE_FILTER);
    }
    return options;
  }
}
