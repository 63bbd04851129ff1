package io.bloomrf.benchmark;

import io.bloomrf.BloomRf;
import io.bloomrf.kafka.BloomRfConfigSetter;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Cache;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;

/** Sizes a store's cache and memtables alike for both sides, and gives one side the filter. */
public final class Setter extends BloomRfConfigSetter {
  static final String HAS_FILTER = "benchmark.filter";
  static final String CACHE_BYTES = "benchmark.cache";
  static final String MEMTABLE_BYTES = "benchmark.memtable";

  /**
   * How often the seeks of all closed stores came to a file with the filter, and left it unread.
   */
  static final AtomicLong MET = new AtomicLong();

  static final AtomicLong UNREAD = new AtomicLong();

  private Cache cache;

  /** Kafka makes one for each store. */
  public Setter() {}

  @Override
  public void setConfig(String store, Options options, Map<String, Object> configs) {
    if ((Boolean) configs.get(HAS_FILTER)) {
      super.setConfig(store, options, configs);
    }
    cache = new LRUCache((Long) configs.get(CACHE_BYTES));
    BlockBasedTableConfig table = (BlockBasedTableConfig) options.tableFormatConfig();
    options.setTableFormatConfig(table.setBlockCache(cache));
    options.setWriteBufferSize((Long) configs.get(MEMTABLE_BYTES));
  }

  @Override
  public void close(String store, Options options) {
    BloomRf.counters(options)
        .ifPresent(
            counters -> {
              MET.addAndGet(
                  counters.asMap().values().stream().mapToLong(count -> count).sum()
                      - counters.woken());
              UNREAD.addAndGet(counters.skipped() + counters.deferred() - counters.woken());
            });
    super.close(store, options);
    cache.close();
  }
}
