package io.bloomrf.flink;

import org.apache.flink.core.execution.SavepointFormatType;
import org.apache.flink.runtime.state.AbstractKeyedStateBackend;
import org.apache.flink.runtime.state.CheckpointableKeyedStateBackend;
import org.apache.flink.runtime.state.OperatorStateBackend;
import org.apache.flink.runtime.state.StateBackend;

/**
 * Flink's RocksDB state backend, whose keyed backends get the filter, the bounds and the prefixes.
 */
final class BloomRfStateBackend implements StateBackend {
  private static final long serialVersionUID = 1;

  private final StateBackend flinks;
  private final FilterConfig filter;

  BloomRfStateBackend(StateBackend flinks, FilterConfig filter) {
    this.flinks = flinks;
    this.filter = filter;
  }

  @Override
  public synchronized <K> CheckpointableKeyedStateBackend<K> createKeyedStateBackend(
      KeyedStateBackendParameters<K> parameters) throws Exception {
    FlinkInternals.useSlotCache(flinks);
    Families families = new Families();
    CheckpointableKeyedStateBackend<K> keyed =
        FlinkInternals.createKeyedBackend(
            flinks, parameters, options -> families.install(filter, options));
    // The default column family has been opened, so it is known by now whether the filter runs.
    if (!families.haveFilter()) {
      return keyed;
    }
    try {
      families.publish(parameters.getMetricGroup());
      return new BoundedKeyedBackend<>((AbstractKeyedStateBackend<K>) keyed, families);
    } catch (Throwable error) {
      families.close();
      keyed.dispose();
      throw error;
    }
  }

  @Override
  public OperatorStateBackend createOperatorStateBackend(OperatorStateBackendParameters parameters)
      throws Exception {
    return flinks.createOperatorStateBackend(parameters);
  }

  /** Flink's operators may choose their state's layout by this name. */
  @Override
  public String getName() {
    return flinks.getName();
  }

  @Override
  public boolean useManagedMemory() {
    return flinks.useManagedMemory();
  }

  @Override
  public boolean supportsNoClaimRestoreMode() {
    return flinks.supportsNoClaimRestoreMode();
  }

  @Override
  public boolean supportsSavepointFormat(SavepointFormatType format) {
    return flinks.supportsSavepointFormat(format);
  }

  @Override
  public String toString() {
    return "bloomRF on " + flinks;
  }
}
