package io.bloomrf;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.rocksdb.AbstractComparator;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.CompactionStyle;
import org.rocksdb.ComparatorOptions;
import org.rocksdb.CompressionType;
import org.rocksdb.IndexType;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;

/** Five million operations in all. {@code -Dbloomrf.seed=N} draws others. */
class DifferentialTest {
  private static final long SEED = Long.getLong("bloomrf.seed", 1);
  private static final long OPERATIONS = 1_000_000;

  enum Setup {
    LEVELED(""),
    UNIVERSAL("ask=always"),
    FILTERS_IN_THE_CACHE("ask=always;last_level_bits_per_key=10"),
    PARTITIONED("ask=always"),
    PREFIX_EXTRACTOR("ask=always;bits_per_key=16");

    final String settings;

    Setup(String settings) {
      this.settings = settings;
    }

    Options options() {
      Options options = Rows.options().setDisableAutoCompactions(false);
      options.setCompressionType(CompressionType.NO_COMPRESSION).setWriteBufferSize(1 << 20);
      options.setTargetFileSizeBase(100_000).setMaxBytesForLevelBase(300_000);
      BlockBasedTableConfig table = new BlockBasedTableConfig().setBlockSize(1024);
      table.setCacheIndexAndFilterBlocks(this == FILTERS_IN_THE_CACHE || this == PARTITIONED);
      if (this == UNIVERSAL) {
        options.setCompactionStyle(CompactionStyle.UNIVERSAL);
      } else if (this == PARTITIONED) {
        table.setPartitionFilters(true).setIndexType(IndexType.kTwoLevelIndexSearch);
        table.setMetadataBlockSize(1024);
      } else if (this == PREFIX_EXTRACTOR) {
        options.useCappedPrefixExtractor(9);
      }
      return options.setTableFormatConfig(table);
    }
  }

  @TempDir Path folder;

  @BeforeAll
  static void load() {
    RocksDB.loadLibrary();
  }

  @ParameterizedTest
  @EnumSource
  void answersAreThoseOfNoFilter(Setup setup) throws Exception {
    long seed = SEED * Setup.values().length + setup.ordinal();
    try (Differential run = new Differential(seed, folder, setup::options, setup.settings)) {
      run.hasExtractor = setup == Setup.PREFIX_EXTRACTOR;
      Counters counters = run.run(OPERATIONS);
      // RocksDB 6.20 defers no file, and skips none under an extractor.
      boolean isOld = RocksDB.rocksdbVersion().getMajor() == 6;
      boolean skips = counters.skipped() > OPERATIONS / 100;
      assertEquals(!(isOld && run.hasExtractor), skips, counters.toString());
      boolean defers = counters.deferred() - counters.woken() > OPERATIONS / 100;
      assertEquals(!isOld, defers, counters.toString());
      assertEquals(0, counters.unreadable() + counters.unknownIterator(), counters.toString());
    }
  }

  /** Claims to be RocksDB's own comparator, but takes "User" for "user". */
  private static final class Impostor extends AbstractComparator {
    Impostor(ComparatorOptions options) {
      super(options);
    }

    @Override
    public String name() {
      return "leveldb.BytewiseComparator";
    }

    @Override
    public int compare(ByteBuffer left, ByteBuffer right) {
      return Arrays.compareUnsigned(folded(left), folded(right));
    }

    private static byte[] folded(ByteBuffer key) {
      byte[] bytes = new byte[key.remaining()];
      key.get(bytes);
      return replaceFirst(bytes, 'U', 'u');
    }
  }

  private static byte[] replaceFirst(byte[] key, char from, char to) {
    if (key.length > 0 && key[0] == from) {
      key[0] = (byte) to;
    }
    return key;
  }

  /** The filter says "no" to "User…", which that comparator holds to be a stored key. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void plantedFalseNegativeIsNoticed(boolean isInScans) throws Exception {
    try (ComparatorOptions how = new ComparatorOptions();
        Impostor order = new Impostor(how);
        Differential run =
            new Differential(SEED, folder, () -> Rows.options().setComparator(order), "")) {
      run.run(10_000);
      run.asSought = key -> isInScans ? replaceFirst(key, 'u', 'U') : key;
      run.asGot = key -> isInScans ? key : replaceFirst(key, 'u', 'U');
      assertThrows(Differential.Divergence.class, () -> run.run(50_000));
    }
  }
}
