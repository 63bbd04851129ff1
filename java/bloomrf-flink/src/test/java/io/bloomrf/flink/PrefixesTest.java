package io.bloomrf.flink;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import java.io.Serializable;
import java.lang.reflect.Field;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.runtime.state.AbstractKeyedStateBackend;
import org.apache.flink.runtime.state.FullSnapshotResources;
import org.apache.flink.runtime.state.KeyValueStateIterator;
import org.apache.flink.runtime.state.VoidNamespace;
import org.apache.flink.runtime.state.VoidNamespaceSerializer;
import org.apache.flink.runtime.util.EnvironmentInformation;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.BoundedOneInput;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.StringData;
import org.apache.flink.table.runtime.typeutils.InternalTypeInfo;
import org.apache.flink.table.types.logical.VarCharType;
import org.junit.jupiter.api.Test;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksIterator;
import org.rocksdb.TableProperties;

/** Which keys get a prefix extractor, and that no scan loses a row by it. */
class PrefixesTest {
  private static final boolean IS_FLINK_1 = EnvironmentInformation.getVersion().startsWith("1.");
  private static final Expected NOTHING = new Expected("nullptr", false, "0.000000");

  /** The share of a memtable that its filter takes where memory is plenty: 1/128. */
  private static final String USUAL = "0.007812";

  /** What the family of the map state must have. */
  private static final class Expected implements Serializable {
    private static final long serialVersionUID = 1;
    private final String extractor;
    private final boolean isLean;
    private final String memtableFilter;

    Expected(String extractor, boolean isLean, String memtableFilter) {
      this.extractor = extractor;
      this.isLean = isLean;
      this.memtableFilter = memtableFilter;
    }
  }

  private static Expected ours(String extractor, boolean isLean, String memtableFilter) {
    return IS_FLINK_1 ? NOTHING : new Expected(extractor, isLean, memtableFilter);
  }

  private static <K> void check(
      TypeInformation<K> type, KeySelector<Long, K> key, Expected expected, String... options)
      throws Exception {
    var job = new StreamExecutionEnvironment(new Jobs(Jobs.OURS, options).configuration());
    job.setParallelism(1);
    job.fromSequence(0, 3 * Checker.KEYS - 1)
        .keyBy(event -> key.getKey(event % Checker.KEYS), type)
        .transform("checker", Types.LONG, new Checker(expected));
    job.executeAsync().getJobExecutionResult().get(2, TimeUnit.MINUTES);
  }

  @Test
  void numbers() throws Exception {
    check(Types.LONG, PrefixesTest::scattered, ours("rocksdb.FixedPrefix.9", true, USUAL));
  }

  @Test
  void leanPartitionsHoldThePrefixes() throws Exception {
    Expected expected = ours("rocksdb.FixedPrefix.9", true, USUAL);
    check(Types.LONG, PrefixesTest::scattered, expected, "bloomrf.settings", "partition_share=0");
  }

  @Test
  void theUsersBudgetKeepsItsRanges() throws Exception {
    Expected expected = ours("rocksdb.FixedPrefix.9", false, USUAL);
    check(
        Types.LONG,
        PrefixesTest::scattered,
        expected,
        "bloomrf.settings",
        "last_level_bits_per_key=unset");
  }

  /** The memtables of the slot may take 8 MB, so each one's filter gets 32 KB of 64 MB. */
  @Test
  void smallSlotsHaveSmallFiltersInTheirMemtables() throws Exception {
    check(
        Types.LONG,
        PrefixesTest::scattered,
        ours("rocksdb.FixedPrefix.9", true, "0.000488"),
        "state.backend.rocksdb.memory.fixed-per-slot",
        "24m",
        "state.backend.rocksdb.writebuffer.size",
        "64m");
  }

  private static long scattered(long id) {
    return new SplittableRandom(id).nextLong();
  }

  @Test
  void textThatIsShortOrLongOrNotAscii() throws Exception {
    KeySelector<Long, String> key =
        id -> id + "aä€".substring((int) (id % 4)).repeat((int) (id % 150));
    check(Types.STRING, key, ours("bloomrf.LengthPrefix.1.1", false, USUAL));
    check(
        Types.STRING,
        key,
        ours("bloomrf.LengthPrefix.2.1", false, USUAL),
        "pipeline.max-parallelism",
        "1000");
  }

  @Test
  void rowsOfSql() throws Exception {
    assumeFalse(IS_FLINK_1);
    var type = InternalTypeInfo.ofFields(new VarCharType());
    KeySelector<Long, RowData> key =
        id ->
            type.toRowSerializer()
                .toBinaryRow(
                    GenericRowData.of(StringData.fromString(id + "x".repeat((int) (id % 300)))))
                .copy();
    check(type, key, ours("bloomrf.LengthPrefix.1.4", true, USUAL));
  }

  @Test
  void otherKeysGetNone() throws Exception {
    check(Types.TUPLE(Types.STRING, Types.LONG), id -> Tuple2.of("a" + id, scattered(id)), NOTHING);
  }

  @Test
  void theUsersExtractorStaysAndSoDoesTotalOrder() throws Exception {
    String factory = LongPrefixes.class.getName();
    Expected expected = new Expected("rocksdb.CappedPrefix.64", false, NOTHING.memtableFilter);
    check(Types.LONG, PrefixesTest::scattered, expected, Jobs.OPTIONS_FACTORY, factory);
  }

  @Test
  void noneIsGivenWhereScansWouldEndWithTheirPrefix() throws Exception {
    check(
        Types.LONG,
        PrefixesTest::scattered,
        NOTHING,
        Jobs.OPTIONS_FACTORY,
        SameAsStart.class.getName());
  }

  public static final class SameAsStart extends LongPrefixes {
    private static final long serialVersionUID = 1;

    @Override
    public ColumnFamilyOptions createColumnOptions(
        ColumnFamilyOptions options, Collection<AutoCloseable> toClose) {
      return options;
    }

    @Override
    public ReadOptions createReadOptions(ReadOptions options, Collection<AutoCloseable> toClose) {
      return options.setPrefixSameAsStart(true);
    }
  }

  /**
   * Its prefixes are whole keys, so the scan of a map finds nothing unless it is in total order.
   */
  @SuppressWarnings("deprecation")
  public static class LongPrefixes
      implements org.apache.flink.contrib.streaming.state.RocksDBOptionsFactory {
    private static final long serialVersionUID = 1;

    @Override
    public DBOptions createDBOptions(DBOptions options, Collection<AutoCloseable> toClose) {
      return options;
    }

    @Override
    public ColumnFamilyOptions createColumnOptions(
        ColumnFamilyOptions options, Collection<AutoCloseable> toClose) {
      return options.useCappedPrefixExtractor(64);
    }

    @Override
    public ReadOptions createReadOptions(ReadOptions options, Collection<AutoCloseable> toClose) {
      return options.setTotalOrderSeek(true);
    }
  }

  /** Gives each key's map three entries, and lists it before each. */
  private static final class Checker extends AbstractStreamOperator<Long>
      implements OneInputStreamOperator<Long, Long>, BoundedOneInput {
    static final long KEYS = 3000;
    private static final long serialVersionUID = 1;
    private static final String STATE = "map";

    private final Expected expected;
    private transient MapState<Long, Long> map;
    private transient RocksDB db;
    private transient ColumnFamilyHandle family;

    Checker(Expected expected) {
      this.expected = expected;
    }

    private static Object flinks(Object ours) throws ReflectiveOperationException {
      Field field = ours.getClass().getDeclaredField("flinks");
      field.setAccessible(true);
      return field.get(ours);
    }

    @Override
    public void open() throws Exception {
      map = getPartitionedState(descriptor());
      db = FlinkInternals.databaseOf(flinks(getKeyedStateBackend()));
      family = FlinkInternals.familyOf(flinks(map));
    }

    @Override
    public void processElement(StreamRecord<Long> event) throws Exception {
      assertEquals(
          event.getValue() / KEYS, StreamSupport.stream(map.keys().spliterator(), false).count());
      map.put(event.getValue(), 0L);
    }

    @Override
    public void endInput() throws Exception {
      try (Stream<Path> files = Files.list(Path.of(db.getName()))) {
        Path newest =
            files
                .filter(file -> file.getFileName().toString().startsWith("OPTIONS-"))
                .max(Comparator.naturalOrder())
                .orElseThrow();
        String ofState = Files.readString(newest).split("CFOptions \"" + STATE)[1];
        assertTrue(ofState.contains(" prefix_extractor=" + expected.extractor + "\n"), ofState);
        assertTrue(ofState.contains("bloom_size_ratio=" + expected.memtableFilter), ofState);
      }
      deleteSecondMap();
      // A lean filter has 8.4 bits for each row and for each map, and another has up to 22 a row.
      TableProperties file = db.getPropertiesOfAllTables(family).values().iterator().next();
      double bits = 8.0 * file.getFilterSize() / file.getNumEntries();
      assertEquals(expected.isLean, bits < 13, bits + " bits a row");
      var backend = (AbstractKeyedStateBackend<?>) getKeyedStateBackend();
      try (Stream<?> keys = backend.getKeys(STATE, VoidNamespace.INSTANCE)) {
        assertEquals(KEYS - 1, keys.count());
      }
      assertEquals(3 * (KEYS - 1), rowsOfEachMap(backend));
      assertEquals(3 * (KEYS - 1), rowsOf(backend.savepoint().getSnapshotResources()));
    }

    /**
     * Rescaling leaves range tombstones, and a compaction may cut one at a key. A scan seeks to
     * that key, and under an extractor drops each file that lacks its prefix. This leaves such a
     * tombstone in place of the second map's three rows, over a row that makes scans seek. Unless
     * they are in total order, they then find only the first map.
     */
    private void deleteSecondMap() throws Exception {
      List<byte[]> keys = new ArrayList<>();
      try (RocksIterator rows = db.newIterator(family)) {
        for (rows.seekToFirst(); keys.size() < 6; rows.next()) {
          keys.add(rows.key());
        }
      }
      for (byte[] key : keys.subList(3, 6)) {
        db.delete(family, key);
      }
      byte[] covered = Arrays.copyOf(keys.get(2), keys.get(2).length + 1);
      db.put(family, covered, covered);
      db.compactRange(family);
      db.deleteRange(family, covered, keys.get(3));
    }

    private static long rowsOfEachMap(AbstractKeyedStateBackend<?> backend) throws Exception {
      long[] count = {0};
      backend.applyToAllKeys(
          VoidNamespace.INSTANCE,
          VoidNamespaceSerializer.INSTANCE,
          descriptor(),
          (key, map) -> {
            for (long entry : map.keys()) {
              count[0] += map.contains(entry) ? 1 : 0;
            }
          });
      return count[0];
    }

    private static MapStateDescriptor<Long, Long> descriptor() {
      return new MapStateDescriptor<>(STATE, Types.LONG, Types.LONG);
    }

    private static long rowsOf(FullSnapshotResources<?> savepoint) throws Exception {
      long count = 0;
      try (KeyValueStateIterator rows = savepoint.createKVStateIterator()) {
        for (; rows.isValid(); rows.next()) {
          count++;
        }
      } finally {
        savepoint.release();
      }
      return count;
    }
  }
}
