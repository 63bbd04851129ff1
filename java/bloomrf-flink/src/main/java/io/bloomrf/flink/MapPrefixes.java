package io.bloomrf.flink;

import io.bloomrf.internal.Companion;
import java.util.Map;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.api.common.typeutils.base.StringSerializer;
import org.apache.flink.runtime.state.AbstractKeyedStateBackend;
import org.apache.flink.runtime.state.CompositeKeySerializationUtils;
import org.apache.flink.runtime.state.SavepointResources;
import org.apache.flink.runtime.state.VoidNamespaceSerializer;
import org.apache.flink.runtime.state.internal.InternalKvState;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksIterator;
import org.rocksdb.Snapshot;

/**
 * Gives each map state of a keyed backend a prefix extractor, which finds the end of the stream's
 * key. A scan of an empty map then skips the memtables too, and a file after one lookup of a hash.
 *
 * <p>A scan that crosses maps can lose rows under an extractor, unless it asks for total order. So
 * the backend's read options and its savepoints do. Only {@link ScanBound} does not.
 */
final class MapPrefixes {
  /**
   * The serialisers that start with a length, and its bytes. No row is lost if the extractor
   * misreads a key, as it does one of text that is long or not ASCII: it then finds a shorter
   * prefix.
   */
  private static final Map<String, Integer> LENGTH_BYTES =
      Map.of(
          StringSerializer.class.getName(),
          1,
          "org.apache.flink.table.runtime.typeutils.RowDataSerializer",
          4,
          "org.apache.flink.table.runtime.typeutils.BinaryRowDataSerializer",
          4);

  private final AbstractKeyedStateBackend<?> flinks;
  private final RocksDB db;
  private final ReadOptions options;

  /** The extractor's id, or null if there is to be none. */
  private final String extractor;

  MapPrefixes(AbstractKeyedStateBackend<?> flinks) throws ReflectiveOperationException {
    this.flinks = flinks;
    db = FlinkInternals.databaseOf(flinks);
    options = FlinkInternals.readOptions(flinks);
    // With that option, a scan of all keys would end with the first.
    extractor =
        options.prefixSameAsStart()
            ? null
            : extractorOf(flinks.getNumberOfKeyGroups(), flinks.getKeySerializer());
  }

  /** Flink writes the number of a key's group, and then the key. */
  private static String extractorOf(int groups, TypeSerializer<?> keys) {
    int offset = CompositeKeySerializationUtils.computeRequiredBytesInKeyGroupPrefix(groups);
    if (keys.getLength() > 0) {
      return "rocksdb.FixedPrefix." + (offset + keys.getLength());
    }
    Integer width = LENGTH_BYTES.get(keys.getClass().getName());
    return width == null ? null : "bloomrf.LengthPrefix." + offset + "." + width;
  }

  /** Gives it to one of Flink's map states, and says whether it could. The user's own one stays. */
  boolean giveTo(Object mapState) throws ReflectiveOperationException {
    boolean isGiven =
        extractor != null
            && Companion.setExtractor(db, FlinkInternals.familyOf(mapState), extractor);
    if (isGiven) {
      options.setTotalOrderSeek(true);
    }
    return isGiven;
  }

  /** Whether the extractor's prefix tells each map of that state from all others. */
  static boolean tellsMapsApart(InternalKvState<?, ?, ?> mapState) {
    return mapState.getNamespaceSerializer() instanceof VoidNamespaceSerializer
        && !(mapState.getKeySerializer() instanceof StringSerializer);
  }

  /** Has a savepoint read in total order. Flink gives it read options that no factory sees. */
  void guard(SavepointResources<?> savepoint) throws ReflectiveOperationException {
    FlinkInternals.replaceDatabase(flinks, savepoint, new InTotalOrder(db));
  }

  /** A view of a database, with the two methods that a savepoint calls. */
  private static final class InTotalOrder extends RocksDB {
    private final RocksDB real;

    InTotalOrder(RocksDB real) {
      super(real.getNativeHandle());
      disOwnNativeHandle();
      this.real = real;
    }

    @Override
    public RocksIterator newIterator(ColumnFamilyHandle family, ReadOptions options) {
      return real.newIterator(family, options.setTotalOrderSeek(true));
    }

    @Override
    public void releaseSnapshot(Snapshot snapshot) {
      real.releaseSnapshot(snapshot);
    }
  }
}
