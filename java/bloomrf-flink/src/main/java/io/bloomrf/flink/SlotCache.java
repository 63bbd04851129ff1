package io.bloomrf.flink;

import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.ConfigOptions;
import org.apache.flink.configuration.ReadableConfig;
import org.rocksdb.Cache;
import org.rocksdb.LRUCache;

/** Fits the filters to the block cache that the states of a slot share. */
final class SlotCache {
  /**
   * Flink's options: the share of the cache that is kept for filters and indexes, and their form.
   */
  private static final ConfigOption<Double> FILTERS_SHARE =
      ConfigOptions.key("state.backend.rocksdb.memory.high-prio-pool-ratio")
          .doubleType()
          .defaultValue(0.1);

  private static final ConfigOption<Boolean> IS_PARTITIONED =
      ConfigOptions.key("state.backend.rocksdb.memory.partitioned-index-filters")
          .booleanType()
          .noDefaultValue();

  /** Lean filters and indexes then take about a third of the cache, and memtables another third. */
  private static final double PARTITION_SHARE = 0.5;

  /** The filter of one file must stay in one shard of the cache, and may have several megabytes. */
  private static final long LEAST_SHARD_BYTES = 32 << 20;

  /** RocksDB's own limit. */
  private static final int MOST_SHARD_BITS = 6;

  private SlotCache() {}

  /** Returns the filter's settings for a cache that {@link #create} has made. */
  static String settings(ReadableConfig config) {
    boolean mayPartition = config.getOptional(IS_PARTITIONED).isEmpty();
    return "cache_share="
        + config.get(FILTERS_SHARE)
        + (mayPartition ? ";partition_share=" + PARTITION_SHARE : "");
  }

  /** Returns a cache like Flink's own, but with larger shards. */
  static Cache create(long bytes, double filtersShare) {
    int shardBits = 0;
    while (shardBits < MOST_SHARD_BITS && bytes >> (shardBits + 1) >= LEAST_SHARD_BYTES) {
      shardBits++;
    }
    return new LRUCache(bytes, shardBits, false, filtersShare);
  }
}
