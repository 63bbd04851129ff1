package io.bloomrf.flink;

import io.bloomrf.internal.Companion;
import java.util.Map;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.api.common.typeutils.base.StringSerializer;
import org.apache.flink.runtime.state.AbstractKeyedStateBackend;
import org.apache.flink.runtime.state.CompositeKeySerializationUtils;
import org.apache.flink.runtime.state.VoidNamespaceSerializer;
import org.apache.flink.runtime.state.internal.InternalKvState;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;

/**
 * Gives each map state of a keyed backend a prefix extractor, which finds the end of the stream's
 * key. A scan of an empty map then skips the memtables too, and a file after one lookup of a hash.
 *
 * <p>A scan that crosses maps can lose rows under an extractor, unless it asks for total order. So
 * the backend's read options do, and so does each {@link TotalOrderDb}. Only {@link ScanBound} does
 * not.
 */
final class MapPrefixes {
  /**
   * For each serialiser whose output starts with a length, how many bytes that length has. {@code
   * cpp/java/map_prefixes.h} has an extractor for each such count.
   */
  private static final Map<String, Integer> LENGTH_BYTES =
      Map.of(
          StringSerializer.class.getName(),
          1,
          "org.apache.flink.table.runtime.typeutils.RowDataSerializer",
          4,
          "org.apache.flink.table.runtime.typeutils.BinaryRowDataSerializer",
          4);

  private final RocksDB db;
  private final ReadOptions options;

  /** The extractor's id, or null if there is to be none. */
  private final String extractor;

  MapPrefixes(AbstractKeyedStateBackend<?> flinks) throws ReflectiveOperationException {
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

  /**
   * Gives the extractor to one of Flink's map states, and returns whether the state has it. The
   * backend's read options then ask for total order. An extractor that the user has set stays.
   */
  boolean giveTo(Object mapState) throws ReflectiveOperationException {
    boolean isGiven =
        extractor != null
            && Companion.setExtractor(db, FlinkInternals.familyOf(mapState), extractor);
    if (isGiven) {
      options.setTotalOrderSeek(true);
    }
    return isGiven;
  }

  /**
   * For a state that has the extractor: whether each of its maps has a prefix of its own. A
   * string's length counts letters, so the prefix is only a part of text that is long or not ASCII.
   */
  static boolean tellsMapsApart(InternalKvState<?, ?, ?> mapState) {
    return mapState.getNamespaceSerializer() instanceof VoidNamespaceSerializer
        && !(mapState.getKeySerializer() instanceof StringSerializer);
  }
}
