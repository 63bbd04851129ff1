package io.bloomrf.flink;

import java.io.IOException;
import java.util.Optional;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.runtime.state.StateBackend;
import org.apache.flink.runtime.state.StateBackendFactory;

/**
 * Gives Flink's RocksDB state backend the bloomRF filter, and gives the scans of its map state an
 * upper bound, with which the filter can skip files. For most types of key, a map state also gets a
 * prefix extractor, and a small filter in each memtable. Those count towards Flink's managed
 * memory.
 *
 * <pre>
 * state.backend.type: io.bloomrf.flink.BloomRfStateBackendFactory
 * </pre>
 *
 * <p>Every {@code state.backend.rocksdb.*} option applies as before, and checkpoints and savepoints
 * are Flink's own. {@code bloomrf.settings} holds the filter's settings. Where the filter cannot
 * run, a warning is logged and the backend is Flink's own, unless {@code bloomrf.required} is true.
 */
public final class BloomRfStateBackendFactory implements StateBackendFactory<StateBackend> {
  /** Flink makes one by its name. */
  public BloomRfStateBackendFactory() {}

  @Override
  public StateBackend createFromConfig(ReadableConfig config, ClassLoader loader)
      throws IOException {
    FilterConfig filter = new FilterConfig(config, SlotCache.settings(config));
    StateBackend flinks = FlinkInternals.backendFactory(loader).createFromConfig(config, loader);
    Optional<String> obstacle = FlinkInternals.findObstacle(flinks);
    obstacle.ifPresent(filter::giveUp);
    return obstacle.isPresent() ? flinks : new BloomRfStateBackend(flinks, filter);
  }
}
