package io.bloomrf.flink;

import io.bloomrf.internal.Companion;
import org.rocksdb.BlockBasedTableConfig;

/**
 * A table configuration that keeps the filter. Flink sets it again after the options factory has
 * run, to add the slot's block cache.
 */
final class FilteredTableConfig extends BlockBasedTableConfig {
  private final String settings;

  FilteredTableConfig(String settings) {
    this.settings = settings;
  }

  @Override
  protected long newTableFactoryHandle() {
    return Companion.withFilter(super.newTableFactoryHandle(), settings);
  }
}
