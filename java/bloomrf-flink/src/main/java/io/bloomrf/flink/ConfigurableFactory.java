package io.bloomrf.flink;

import org.apache.flink.configuration.ReadableConfig;

/** An options factory that Flink 1 and Flink 2 can both configure. */
abstract class ConfigurableFactory implements EitherOptionsFactory<ConfigurableFactory> {
  private static final long serialVersionUID = 1;

  /** Returns a factory that follows {@code config}. */
  abstract ConfigurableFactory with(ReadableConfig config);
}
