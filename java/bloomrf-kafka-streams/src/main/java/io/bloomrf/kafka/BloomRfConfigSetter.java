package io.bloomrf.kafka;

import io.bloomrf.BloomRf;
import io.bloomrf.BloomRfUnavailableException;
import io.bloomrf.Counters;
import io.bloomrf.internal.OptionsFields;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.kafka.common.config.ConfigDef;
import org.apache.kafka.common.config.ConfigException;
import org.apache.kafka.streams.state.RocksDBConfigSetter;
import org.apache.kafka.streams.state.internals.BlockBasedTableConfigWithAccessibleCache;
import org.rocksdb.Options;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Gives every RocksDB store of a Kafka Streams application the bloomRF filter.
 *
 * <pre>{@code
 * properties.put("rocksdb.config.setter", "io.bloomrf.kafka.BloomRfConfigSetter");
 * }</pre>
 *
 * <p>A setter of your own may extend this one, or hold one and pass both calls on to it. It may
 * change {@code options.tableFormatConfig()} and set that again, before this {@link #setConfig} or
 * after it.
 */
public class BloomRfConfigSetter implements RocksDBConfigSetter {
  /** The property that holds the filter's settings, such as {@code bits_per_key=16}. */
  public static final String SETTINGS_CONFIG = "bloomrf.settings";

  /**
   * The property that says what happens where the filter cannot run. If it is {@code true}, the
   * store fails to open. By default a warning is logged, and Kafka keeps its own Bloom filter.
   */
  public static final String REQUIRED_CONFIG = "bloomrf.required";

  private static final Logger LOGGER = LoggerFactory.getLogger(BloomRfConfigSetter.class);
  private static final AtomicBoolean HAS_WARNED = new AtomicBoolean();
  private static final ConfigDef PROPERTIES =
      new ConfigDef()
          .define(SETTINGS_CONFIG, ConfigDef.Type.STRING, "", ConfigDef.Importance.LOW, "")
          .define(REQUIRED_CONFIG, ConfigDef.Type.BOOLEAN, false, ConfigDef.Importance.LOW, "");

  private volatile boolean hasInstalled;

  /** Kafka makes one for each store. */
  public BloomRfConfigSetter() {}

  /**
   * Installs the filter.
   *
   * @throws ConfigException if one of the two properties has a wrong value
   * @throws BloomRfUnavailableException if the filter is required, and cannot run
   */
  @Override
  public void setConfig(String storeName, Options options, Map<String, Object> configs) {
    Map<String, Object> properties = PROPERTIES.parse(configs);
    String settings = (String) properties.get(SETTINGS_CONFIG);
    try {
      BloomRf.install(options, settings);
    } catch (IllegalArgumentException error) {
      throw new ConfigException(SETTINGS_CONFIG, settings, error.getMessage());
    } catch (BloomRfUnavailableException error) {
      if (Boolean.TRUE.equals(properties.get(REQUIRED_CONFIG))) {
        throw error;
      }
      if (!HAS_WARNED.getAndSet(true)) {
        LOGGER.warn("The stores keep Kafka's Bloom filter. {}", error.getMessage());
      }
      return;
    }
    hasInstalled = true;
    if (options.tableFormatConfig() instanceof BlockBasedTableConfigWithAccessibleCache) {
      OptionsFields.replaceTableConfig(options, new FilteredTableConfig(settings));
    }
  }

  /** Logs the store's counters. There is nothing to release. */
  @Override
  public void close(String storeName, Options options) {
    if (!hasInstalled) {
      return;
    }
    Optional<Counters> counters = BloomRf.counters(options);
    if (counters.isPresent()) {
      LOGGER.info("bloomRF in the store {}: {}", storeName, counters.get());
    } else {
      LOGGER.warn(
          "The store {} ran without bloomRF, because its table options were replaced later."
              + " Call BloomRfConfigSetter.setConfig last.",
          storeName);
    }
  }
}
