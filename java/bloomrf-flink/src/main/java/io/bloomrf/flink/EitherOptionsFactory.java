package io.bloomrf.flink;

import org.apache.flink.configuration.ReadableConfig;

/**
 * The interfaces of a {@link ConfigurableFactory} in Flink 1 and in Flink 2.
 *
 * <p>They call {@code configure} with different return types, and Flink 1 lacks the class that
 * Flink 2 returns. Since {@code T} is erased to {@code Object}, the compiler writes a method for
 * each, with a cast that the JVM does not look at until it runs. They are in an interface because
 * serialisation loads the return types of a class's own methods.
 */
@SuppressWarnings("deprecation")
interface EitherOptionsFactory<
        T extends Object & org.apache.flink.contrib.streaming.state.RocksDBOptionsFactory>
    extends org.apache.flink.contrib.streaming.state.ConfigurableRocksDBOptionsFactory,
        org.apache.flink.contrib.streaming.state.RocksDBOptionsFactory,
        ConfigurableInFlink1 {
  @Override
  @SuppressWarnings("unchecked")
  default T configure(ReadableConfig config) {
    return (T) ((ConfigurableFactory) this).with(config);
  }
}
