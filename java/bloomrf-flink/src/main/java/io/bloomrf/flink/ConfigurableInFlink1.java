package io.bloomrf.flink;

import org.apache.flink.configuration.ReadableConfig;

/** The method that Flink 1 calls on an {@link EitherOptionsFactory}. */
interface ConfigurableInFlink1 {
  @SuppressWarnings("deprecation")
  org.apache.flink.contrib.streaming.state.RocksDBOptionsFactory configure(ReadableConfig config);
}
