package io.bloomrf.flink;

import java.io.IOException;
import org.apache.flink.configuration.ReadableConfig;
import org.apache.flink.runtime.state.AbstractKeyedStateBackend;
import org.apache.flink.runtime.state.CheckpointableKeyedStateBackend;
import org.apache.flink.runtime.state.OperatorStateBackend;
import org.apache.flink.runtime.state.StateBackend;
import org.apache.flink.runtime.state.StateBackendFactory;

/**
 * Our backend's bounds, prefixes and block cache without its filter, whose own share of a gain then
 * shows.
 */
public final class WithoutFilterFactory implements StateBackendFactory<StateBackend> {
  /** Flink makes one by its name. */
  public WithoutFilterFactory() {}

  @Override
  public StateBackend createFromConfig(ReadableConfig config, ClassLoader loader)
      throws IOException {
    return new Backend(FlinkInternals.backendFactory(loader).createFromConfig(config, loader));
  }

  private record Backend(StateBackend flinks) implements StateBackend {
    @Override
    public <K> CheckpointableKeyedStateBackend<K> createKeyedStateBackend(
        KeyedStateBackendParameters<K> parameters) throws Exception {
      FlinkInternals.useSlotCache(flinks);
      var keyed = (AbstractKeyedStateBackend<K>) flinks.createKeyedStateBackend(parameters);
      return new BoundedKeyedBackend<>(keyed, new Families());
    }

    @Override
    public OperatorStateBackend createOperatorStateBackend(
        OperatorStateBackendParameters parameters) throws Exception {
      return flinks.createOperatorStateBackend(parameters);
    }

    @Override
    public boolean useManagedMemory() {
      return flinks.useManagedMemory();
    }

    @Override
    public String getName() {
      return flinks.getName();
    }
  }
}
