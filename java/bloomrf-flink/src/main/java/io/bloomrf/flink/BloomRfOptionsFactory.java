package io.bloomrf.flink;

import java.util.Collection;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.ReadableConfig;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.DBOptions;

/**
 * Gives Flink's own RocksDB state backend the bloomRF filter, and nothing else.
 *
 * <pre>
 * state.backend.type: rocksdb
 * state.backend.rocksdb.options-factory: io.bloomrf.flink.BloomRfOptionsFactory
 * </pre>
 *
 * <p>The scans of map state then lack the bound that they get from {@link
 * BloomRfStateBackendFactory}. It reads the same two options, under any release of Flink, and has
 * no metrics.
 */
public final class BloomRfOptionsFactory extends ConfigurableFactory {
  private static final long serialVersionUID = 1;

  /** What it installs. */
  private final FilterConfig filter;

  /** Has the default settings, until Flink configures it. */
  public BloomRfOptionsFactory() {
    this(new Configuration());
  }

  private BloomRfOptionsFactory(ReadableConfig config) {
    filter = new FilterConfig(config, "");
  }

  @Override
  BloomRfOptionsFactory with(ReadableConfig config) {
    return new BloomRfOptionsFactory(config);
  }

  @Override
  public DBOptions createDBOptions(DBOptions options, Collection<AutoCloseable> toClose) {
    return options;
  }

  @Override
  public ColumnFamilyOptions createColumnOptions(
      ColumnFamilyOptions options, Collection<AutoCloseable> toClose) {
    filter.install(options);
    return options;
  }
}
