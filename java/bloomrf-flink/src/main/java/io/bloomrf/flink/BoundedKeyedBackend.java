package io.bloomrf.flink;

import io.bloomrf.internal.Companion;
import java.util.List;
import java.util.concurrent.RunnableFuture;
import java.util.stream.Stream;
import org.apache.flink.api.common.state.State;
import org.apache.flink.api.common.state.StateDescriptor;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.runtime.checkpoint.CheckpointOptions;
import org.apache.flink.runtime.checkpoint.SnapshotType;
import org.apache.flink.runtime.state.AbstractKeyedStateBackend;
import org.apache.flink.runtime.state.CheckpointStreamFactory;
import org.apache.flink.runtime.state.KeyGroupedInternalPriorityQueue;
import org.apache.flink.runtime.state.Keyed;
import org.apache.flink.runtime.state.KeyedStateHandle;
import org.apache.flink.runtime.state.PriorityComparable;
import org.apache.flink.runtime.state.SavepointResources;
import org.apache.flink.runtime.state.SnapshotResult;
import org.apache.flink.runtime.state.StateSnapshotTransformer.StateSnapshotTransformFactory;
import org.apache.flink.runtime.state.heap.HeapPriorityQueueElement;
import org.apache.flink.runtime.state.internal.InternalKvState;
import org.apache.flink.runtime.state.internal.InternalMapState;

/**
 * Flink's keyed RocksDB backend, whose map states are {@link BoundedMapState}s and have {@link
 * MapPrefixes}, and whose filters serve ranges only where a scan needs that. The two backends share
 * the current key and the list of states, so this passes on only what Flink's overrides.
 */
final class BoundedKeyedBackend<K> extends AbstractKeyedStateBackend<K> {
  private final AbstractKeyedStateBackend<K> flinks;
  private final Families families;
  private final ScanBound bound;
  private final MapPrefixes prefixes;
  private final TotalOrderDb savepointsDb;

  BoundedKeyedBackend(AbstractKeyedStateBackend<K> flinks, Families families)
      throws ReflectiveOperationException {
    super(flinks);
    this.flinks = flinks;
    this.families = families;
    bound = new ScanBound(FlinkInternals.readOptions(flinks));
    prefixes = new MapPrefixes(flinks);
    savepointsDb = new TotalOrderDb(FlinkInternals.databaseOf(flinks));
  }

  @Override
  public <N, V, E, S extends State, I extends S> I createOrUpdateInternalState(
      TypeSerializer<N> namespaces,
      StateDescriptor<S, V> descriptor,
      StateSnapshotTransformFactory<E> transform)
      throws Exception {
    return createOrUpdateInternalState(namespaces, descriptor, transform, false);
  }

  @Override
  @SuppressWarnings("unchecked")
  public <N, V, E, S extends State, I extends S> I createOrUpdateInternalState(
      TypeSerializer<N> namespaces,
      StateDescriptor<S, V> descriptor,
      StateSnapshotTransformFactory<E> transform,
      boolean mayChange)
      throws Exception {
    I state = flinks.createOrUpdateInternalState(namespaces, descriptor, transform, mayChange);
    families.countFresh();
    if (!(state instanceof InternalMapState)) {
      setNeedsNoRanges(state);
      return state;
    }
    // The bound follows the order of bytes.
    if (families.haveComparator()) {
      return state;
    }
    var map = (InternalMapState<?, ?, ?, ?>) state;
    boolean hasExtractor = bound.isOn() && !isQueryable(descriptor) && prefixes.giveTo(map);
    if (hasExtractor && MapPrefixes.tellsMapsApart(map)) {
      setNeedsNoRanges(map);
    }
    return (I) new BoundedMapState<>(map, bound, hasExtractor);
  }

  /** For a state that is only asked for whole keys, or for whole prefixes. */
  private void setNeedsNoRanges(State state) throws ReflectiveOperationException {
    Companion.setNeedsNoRanges(FlinkInternals.databaseOf(flinks), FlinkInternals.familyOf(state));
  }

  @SuppressWarnings("deprecation")
  private static boolean isQueryable(StateDescriptor<?, ?> descriptor) {
    return descriptor.isQueryable();
  }

  /** Other threads read queryable state, with the read options that would hold our bound. */
  @Override
  public void publishQueryableStateIfEnabled(
      StateDescriptor<?, ?> descriptor, InternalKvState<?, ?, ?> state) {
    if (isQueryable(descriptor)) {
      bound.turnOff();
    }
    flinks.publishQueryableStateIfEnabled(descriptor, state);
  }

  @Override
  public <T extends HeapPriorityQueueElement & PriorityComparable<? super T> & Keyed<?>>
      KeyGroupedInternalPriorityQueue<T> create(String name, TypeSerializer<T> elements) {
    return create(name, elements, false);
  }

  @Override
  public <T extends HeapPriorityQueueElement & PriorityComparable<? super T> & Keyed<?>>
      KeyGroupedInternalPriorityQueue<T> create(
          String name, TypeSerializer<T> elements, boolean mayChange) {
    KeyGroupedInternalPriorityQueue<T> queue = flinks.create(name, elements, mayChange);
    families.countFresh();
    return queue;
  }

  @Override
  public void dispose() {
    bound.close();
    families.close();
    flinks.dispose();
    super.dispose();
  }

  @Override
  public void setCurrentKey(K key) {
    flinks.setCurrentKey(key);
  }

  @Override
  public void setCurrentKeyAndKeyGroup(K key, int group) {
    flinks.setCurrentKeyAndKeyGroup(key, group);
  }

  @Override
  public <N> Stream<K> getKeys(String state, N namespace) {
    return flinks.getKeys(state, namespace);
  }

  @Override
  public <N> Stream<K> getKeys(List<String> states, N namespace) {
    return flinks.getKeys(states, namespace);
  }

  @Override
  public <N> Stream<Tuple2<K, N>> getKeysAndNamespaces(String state) {
    return flinks.getKeysAndNamespaces(state);
  }

  @Override
  public RunnableFuture<SnapshotResult<KeyedStateHandle>> snapshot(
      long checkpoint, long time, CheckpointStreamFactory streams, CheckpointOptions options)
      throws Exception {
    return flinks.snapshot(checkpoint, time, streams, options);
  }

  @Override
  public SavepointResources<K> savepoint() throws Exception {
    SavepointResources<K> savepoint = flinks.savepoint();
    FlinkInternals.replaceDatabase(flinks, savepoint, savepointsDb);
    return savepoint;
  }

  @Override
  public void notifyCheckpointComplete(long checkpoint) throws Exception {
    flinks.notifyCheckpointComplete(checkpoint);
  }

  @Override
  public void notifyCheckpointAborted(long checkpoint) throws Exception {
    flinks.notifyCheckpointAborted(checkpoint);
  }

  @Override
  public boolean requiresLegacySynchronousTimerSnapshots(SnapshotType type) {
    return flinks.requiresLegacySynchronousTimerSnapshots(type);
  }

  @Override
  public int numKeyValueStateEntries() {
    return flinks.numKeyValueStateEntries();
  }

  @Override
  public boolean isSafeToReuseKVState() {
    return flinks.isSafeToReuseKVState();
  }

  @Override
  public String getBackendTypeIdentifier() {
    return flinks.getBackendTypeIdentifier();
  }
}
