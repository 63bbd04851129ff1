package io.bloomrf.benchmark;

import io.bloomrf.kafka.BloomRfConfigSetter;
import java.nio.file.Path;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.errors.StreamsUncaughtExceptionHandler.StreamThreadExceptionResponse;

/** One job, with the filter or as Kafka ships. Its name is also the start of its topics' names. */
record Application(String name, Job job, Sizes sizes, boolean hasFilter) {
  /** Those of each store. Kafka's own memtable has 16 MB, and its cache 50 MB. */
  enum Sizes {
    IN_MEMORY("in the cache", 1L << 30, 16L << 20, 2000),
    BEYOND_CACHE("far larger than the cache", 4L << 20, 16L << 20, 2000),
    TINY("tiny", 64L << 10, 256L << 10, 100);

    final String title;
    final long cache;
    final long memtable;

    /** The harness learns from commits that a job is done. */
    final int commitMillis;

    Sizes(String title, long cache, long memtable, int commitMillis) {
      this.title = title;
      this.cache = cache;
      this.memtable = memtable;
      this.commitMillis = commitMillis;
    }
  }

  String output() {
    return name + "-output";
  }

  /** Returns it unstarted. A failure of its thread ends the JVM. */
  KafkaStreams create(String broker, Path folder, boolean isExactlyOnce, Runnable onEvent) {
    Properties settings = new Properties();
    settings.put(StreamsConfig.APPLICATION_ID_CONFIG, name);
    settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, broker);
    settings.put(StreamsConfig.STATE_DIR_CONFIG, folder.toString());
    settings.put(StreamsConfig.DEFAULT_KEY_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
    settings.put(StreamsConfig.DEFAULT_VALUE_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
    settings.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, sizes.commitMillis);
    if (isExactlyOnce) {
      settings.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2);
      // So that a new process takes over from a killed one at once.
      settings.put(StreamsConfig.mainConsumerPrefix("group.instance.id"), "only");
      settings.put(StreamsConfig.producerPrefix("transaction.timeout.ms"), 20_000);
    }
    settings.put(StreamsConfig.ROCKSDB_CONFIG_SETTER_CLASS_CONFIG, Setter.class);
    settings.put(BloomRfConfigSetter.REQUIRED_CONFIG, true);
    settings.put(Setter.HAS_FILTER, hasFilter);
    settings.put(Setter.CACHE_BYTES, sizes.cache);
    settings.put(Setter.MEMTABLE_BYTES, sizes.memtable);
    KafkaStreams streams = new KafkaStreams(job.topology(output(), onEvent), settings);
    streams.setUncaughtExceptionHandler(
        error -> {
          error.printStackTrace();
          Runtime.getRuntime().halt(1);
          return StreamThreadExceptionResponse.SHUTDOWN_CLIENT;
        });
    return streams;
  }
}
