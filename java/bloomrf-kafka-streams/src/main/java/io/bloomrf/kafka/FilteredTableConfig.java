package io.bloomrf.kafka;

import io.bloomrf.internal.Companion;
import org.apache.kafka.streams.state.internals.BlockBasedTableConfigWithAccessibleCache;

/**
 * A store's table configuration, which keeps the filter when a user's setter sets it again. Kafka's
 * metrics find the block cache through the parent class, and a store refuses any other.
 */
final class FilteredTableConfig extends BlockBasedTableConfigWithAccessibleCache {
  private final String settings;

  FilteredTableConfig(String settings) {
    this.settings = settings;
  }

  @Override
  protected long newTableFactoryHandle() {
    return Companion.withFilter(super.newTableFactoryHandle(), settings);
  }
}
