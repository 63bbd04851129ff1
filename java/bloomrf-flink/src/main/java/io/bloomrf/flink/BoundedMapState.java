package io.bloomrf.flink;

import java.util.Iterator;
import java.util.Map;
import java.util.function.Supplier;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.runtime.state.internal.InternalMapState;
import org.apache.flink.util.FlinkRuntimeException;

/**
 * Flink's map state, whose scans end at the end of the current map. With no bound, RocksDB must
 * find the first entry of the next map in every file, which Flink then throws away.
 *
 * @param <K> the key of the stream
 * @param <N> the namespace, such as a window
 * @param <U> the key of the map
 * @param <V> its value
 */
final class BoundedMapState<K, N, U, V> implements InternalMapState<K, N, U, V> {
  private final InternalMapState<K, N, U, V> flinks;
  private final Supplier<byte[]> prefix;
  private final ScanBound bound;

  /** Whether {@link MapPrefixes} has given it an extractor. */
  private final boolean hasExtractor;

  BoundedMapState(InternalMapState<K, N, U, V> flinks, ScanBound bound, boolean hasExtractor)
      throws ReflectiveOperationException {
    this.flinks = flinks;
    this.prefix = FlinkInternals.prefixOf(flinks);
    this.bound = bound;
    this.hasExtractor = hasExtractor;
  }

  /** Like Flink's, it takes the key that is current at each iteration, and not at this call. */
  @Override
  public Iterable<Map.Entry<U, V>> entries() {
    return () -> {
      try {
        return iterator();
      } catch (Exception error) {
        throw new FlinkRuntimeException(error);
      }
    };
  }

  @Override
  public Iterator<Map.Entry<U, V>> iterator() throws Exception {
    return new BoundedIterator<>(flinks.iterator(), prefix.get());
  }

  @Override
  public Iterable<U> keys() throws Exception {
    return ofCurrentMap(flinks.keys());
  }

  @Override
  public Iterable<V> values() throws Exception {
    return ofCurrentMap(flinks.values());
  }

  private <T> Iterable<T> ofCurrentMap(Iterable<T> items) {
    byte[] start = prefix.get();
    return () -> new BoundedIterator<>(items.iterator(), start);
  }

  @Override
  public boolean isEmpty() throws Exception {
    return bound.within(prefix.get(), hasExtractor, flinks::isEmpty);
  }

  @Override
  public void clear() {
    bound.within(
        prefix.get(),
        hasExtractor,
        () -> {
          flinks.clear();
          return null;
        });
  }

  @Override
  public V get(U key) throws Exception {
    return flinks.get(key);
  }

  @Override
  public void put(U key, V value) throws Exception {
    flinks.put(key, value);
  }

  @Override
  public void putAll(Map<U, V> map) throws Exception {
    flinks.putAll(map);
  }

  @Override
  public void remove(U key) throws Exception {
    flinks.remove(key);
  }

  @Override
  public boolean contains(U key) throws Exception {
    return flinks.contains(key);
  }

  @Override
  public TypeSerializer<K> getKeySerializer() {
    return flinks.getKeySerializer();
  }

  @Override
  public TypeSerializer<N> getNamespaceSerializer() {
    return flinks.getNamespaceSerializer();
  }

  @Override
  public TypeSerializer<Map<U, V>> getValueSerializer() {
    return flinks.getValueSerializer();
  }

  @Override
  public void setCurrentNamespace(N namespace) {
    flinks.setCurrentNamespace(namespace);
  }

  @Override
  public byte[] getSerializedValue(
      byte[] keyAndNamespace,
      TypeSerializer<K> keys,
      TypeSerializer<N> namespaces,
      TypeSerializer<Map<U, V>> maps)
      throws Exception {
    return flinks.getSerializedValue(keyAndNamespace, keys, namespaces, maps);
  }

  @Override
  public StateIncrementalVisitor<K, N, Map<U, V>> getStateIncrementalVisitor(int most) {
    return flinks.getStateIncrementalVisitor(most);
  }

  /**
   * Flink's iterator reads its first 128 entries when it is first used. Only that seek gets the
   * bound, since each later one serves many entries.
   */
  private final class BoundedIterator<T> implements Iterator<T> {
    private final Iterator<T> items;

    /** The map's prefix, until the first entries have been read. */
    private byte[] unread;

    BoundedIterator(Iterator<T> items, byte[] start) {
      this.items = items;
      unread = start;
    }

    @Override
    public boolean hasNext() {
      byte[] start = unread;
      unread = null;
      return start == null ? items.hasNext() : bound.within(start, hasExtractor, items::hasNext);
    }

    @Override
    public T next() {
      if (unread != null) {
        hasNext();
      }
      return items.next();
    }

    @Override
    public void remove() {
      items.remove();
    }
  }
}
