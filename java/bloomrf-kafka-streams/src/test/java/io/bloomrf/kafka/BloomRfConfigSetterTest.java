package io.bloomrf.kafka;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertLinesMatch;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.bloomrf.BloomRf;
import io.bloomrf.Counters;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Random;
import java.util.TreeMap;
import java.util.logging.Logger;
import java.util.stream.Stream;
import org.apache.kafka.common.config.ConfigException;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.TopologyTestDriver;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.processor.internals.metrics.StreamsMetricsImpl;
import org.apache.kafka.streams.state.KeyValueIterator;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.RocksDBConfigSetter;
import org.apache.kafka.streams.state.Stores;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Cache;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;

/** The setter in Kafka's own stores, with no broker. scripts/kafka runs it with one. */
public class BloomRfConfigSetterTest {
  private static final long CACHE_BYTES = 9_000_000;

  private static final Logger LOG = Logger.getLogger(BloomRfConfigSetter.class.getName());

  /** The options that a user's setter was last given. */
  private static Options seen;

  @TempDir Path folder;

  /** Kafka reads RocksDB's statistics once a minute, by running this. */
  private static Runnable recordStatistics;

  private static final class MetricsFinder implements Processor<Object, Object, Void, Void> {
    @Override
    public void init(ProcessorContext<Void, Void> context) {
      recordStatistics = ((StreamsMetricsImpl) context.metrics()).rocksDBMetricsRecordingTrigger();
    }

    @Override
    public void process(Record<Object, Object> record) {}
  }

  /** What users' setters commonly do. */
  private static void customise(Options options) {
    BlockBasedTableConfig table = (BlockBasedTableConfig) options.tableFormatConfig();
    Cache cache = new LRUCache(CACHE_BYTES);
    options.setTableFormatConfig(table.setBlockCache(cache).setBlockSize(1234));
    options.setWriteBufferSize(64 << 10).setDisableAutoCompactions(true);
    seen = options;
  }

  /** Calls ours first. */
  public static class Extending extends BloomRfConfigSetter {
    @Override
    public void setConfig(String store, Options options, Map<String, Object> configs) {
      super.setConfig(store, options, configs);
      customise(options);
    }
  }

  /** Calls ours last. */
  public static class Wrapping implements RocksDBConfigSetter {
    private final BloomRfConfigSetter filter = new BloomRfConfigSetter();

    @Override
    public void setConfig(String store, Options options, Map<String, Object> configs) {
      customise(options);
      filter.setConfig(store, options, configs);
    }

    @Override
    public void close(String store, Options options) {
      filter.close(store, options);
    }
  }

  /** Does without ours. */
  public static class Installing implements RocksDBConfigSetter {
    @Override
    public void setConfig(String store, Options options, Map<String, Object> configs) {
      customise(options);
      BloomRf.install(options, "");
    }

    @Override
    public void close(String store, Options options) {}
  }

  static TopologyTestDriver start(Path folder, Class<?> setter, Map<String, String> more) {
    Properties properties = new Properties();
    properties.put(StreamsConfig.STATE_DIR_CONFIG, folder.toString());
    properties.put(StreamsConfig.ROCKSDB_CONFIG_SETTER_CLASS_CONFIG, setter.getName());
    properties.put(StreamsConfig.METRICS_RECORDING_LEVEL_CONFIG, "DEBUG");
    properties.put(StreamsConfig.DEFAULT_KEY_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
    properties.put(StreamsConfig.DEFAULT_VALUE_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
    properties.putAll(more);
    StreamsBuilder builder = new StreamsBuilder();
    builder.table(
        "input",
        Consumed.with(Serdes.String(), Serdes.String()),
        Materialized.<String, String>as(Stores.persistentKeyValueStore("store"))
            .withCachingDisabled()
            .withLoggingDisabled());
    builder.stream("other").process(() -> new MetricsFinder());
    return new TopologyTestDriver(builder.build(), properties);
  }

  private static long metric(TopologyTestDriver driver, String name) {
    return driver.metrics().values().stream()
        .filter(metric -> metric.metricName().name().equals(name))
        .mapToLong(metric -> ((Number) metric.metricValue()).longValue())
        .sum();
  }

  static String storedOptions(Path folder) throws IOException {
    try (Stream<Path> files = Files.walk(folder)) {
      return Files.readString(
          files.filter(file -> file.toString().contains("OPTIONS-")).findAny().orElseThrow());
    }
  }

  @Test
  void onePropertyTurnsItOn() throws Exception {
    Map<String, String> more = Map.of("bloomrf.settings", "bits_per_key=17");
    try (TopologyTestDriver driver = start(folder, BloomRfConfigSetter.class, more)) {
      assertTrue(storedOptions(folder).contains("bits_per_key=17"));
      assertEquals(50 << 20, metric(driver, "block-cache-capacity"));
    }
  }

  @ParameterizedTest
  @ValueSource(classes = {Extending.class, Wrapping.class, Installing.class})
  void prunesBesideTheUsersOwnOptions(Class<?> setter) throws Exception {
    try (TopologyTestDriver driver = start(folder, setter, Map.of())) {
      KeyValueStore<String, String> store = driver.getKeyValueStore("store");
      TreeMap<String, String> rows = new TreeMap<>();
      Random random = new Random(1);
      for (int row = 0; row < 8000; row++) {
        String key = Long.toHexString(random.nextLong());
        store.put(key, "row " + row);
        rows.put(key, "row " + row);
      }
      for (int scan = 0; scan < 500; scan++) {
        String prefix = Integer.toHexString(0x100 + random.nextInt(0xf00));
        Map<String, String> found = new TreeMap<>();
        try (KeyValueIterator<String, String> each =
            store.prefixScan(prefix, new StringSerializer())) {
          each.forEachRemaining(row -> found.put(row.key, row.value));
        }
        assertEquals(rows.subMap(prefix, prefix + "~"), found);
      }
      Counters counters = BloomRf.counters(seen).orElseThrow();
      assertTrue(counters.deferred() - counters.woken() > 500, counters.toString());
      assertTrue(storedOptions(folder).contains("block_size=1234"));
      assertEquals(CACHE_BYTES, metric(driver, "block-cache-capacity"));
      assertTrue(metric(driver, "block-cache-usage") > 100_000);
      recordStatistics.run();
      assertTrue(metric(driver, "bytes-written-total") > 100_000);
    }
  }

  /** Replaces the table options after ours. */
  public static class Replacing extends BloomRfConfigSetter {
    @Override
    public void setConfig(String store, Options options, Map<String, Object> configs) {
      super.setConfig(store, options, configs);
      options.optimizeForPointLookup(1);
    }
  }

  /** Returns the list to which the setter's lines go from now on. */
  static List<String> listenToTheLog() {
    List<String> lines = new ArrayList<>();
    LOG.setFilter(line -> !lines.add(line.getLevel() + " " + line.getMessage()));
    return lines;
  }

  @Test
  void logsWhetherTheFilterWasOn() {
    List<String> lines = listenToTheLog();
    start(folder, BloomRfConfigSetter.class, Map.of()).close();
    start(folder, Replacing.class, Map.of()).close();
    assertLinesMatch(List.of("INFO .*skipped=0.*", "WARNING .*without bloomRF.*"), lines);
  }

  static Throwable rootOf(Throwable error) {
    return error.getCause() == null ? error : rootOf(error.getCause());
  }

  @ParameterizedTest
  @ValueSource(strings = {"bloomrf.settings", "bloomrf.required"})
  void namesTheWrongProperty(String name) {
    Map<String, String> more = Map.of(name, "perhaps");
    Throwable error =
        rootOf(assertThrows(Exception.class, () -> start(folder, BloomRfConfigSetter.class, more)));
    assertEquals(ConfigException.class, error.getClass());
    assertTrue(error.getMessage().contains(name), error.getMessage());
  }
}
