package io.bloomrf.flink;

import io.bloomrf.BloomRf;
import io.bloomrf.BloomRfUnavailableException;
import io.bloomrf.internal.OptionsFields;
import java.io.Serializable;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.ConfigOptions;
import org.apache.flink.configuration.IllegalConfigurationException;
import org.apache.flink.configuration.ReadableConfig;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.PlainTableConfig;
import org.slf4j.LoggerFactory;

/** Our two options in Flink's configuration, and what they do to a column family. */
final class FilterConfig implements Serializable {
  static final ConfigOption<String> SETTINGS =
      ConfigOptions.key("bloomrf.settings").stringType().defaultValue("");
  static final ConfigOption<Boolean> REQUIRED =
      ConfigOptions.key("bloomrf.required").booleanType().defaultValue(false);

  private static final long serialVersionUID = 1;
  private static final Set<String> WARNINGS = ConcurrentHashMap.newKeySet();

  private final String settings;
  private final boolean isRequired;

  /** The user's settings follow the {@code defaults}, and so replace them. */
  FilterConfig(ReadableConfig config, String defaults) {
    settings = defaults + ";" + config.get(SETTINGS);
    isRequired = config.get(REQUIRED);
  }

  /** Gives {@code options} the filter, and says whether it could. */
  boolean install(ColumnFamilyOptions options) {
    if (options.tableFormatConfig() instanceof PlainTableConfig) {
      giveUp("bloomRF needs block-based tables, and the options factory chose plain ones.");
      return false;
    }
    try {
      BloomRf.install(options, settings);
    } catch (IllegalArgumentException error) {
      throw new IllegalConfigurationException(SETTINGS.key() + ": " + error.getMessage(), error);
    } catch (BloomRfUnavailableException error) {
      giveUp(error.getMessage());
      return false;
    }
    OptionsFields.replaceTableConfig(options, new FilteredTableConfig(settings));
    return true;
  }

  /** Says whether the filter runs beside the RocksDB that has been loaded. */
  static boolean isAvailable() {
    try (ColumnFamilyOptions options = new ColumnFamilyOptions()) {
      BloomRf.install(options, "");
      return true;
    } catch (BloomRfUnavailableException error) {
      return false;
    }
  }

  /** Throws if the filter is required. Otherwise it warns, once for each {@code reason}. */
  void giveUp(String reason) {
    if (isRequired) {
      throw new IllegalConfigurationException(REQUIRED.key() + " is set. " + reason);
    }
    if (WARNINGS.add(reason)) {
      LoggerFactory.getLogger(BloomRfStateBackendFactory.class)
          .warn("Flink's RocksDB backend runs without bloomRF. {}", reason);
    }
  }
}
