package io.bloomrf;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Cache;
import org.rocksdb.ColumnFamilyDescriptor;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;
import org.rocksdb.PlainTableConfig;
import org.rocksdb.RocksDB;

class InstallTest {
  @TempDir Path folder;

  @Test
  void keepsTheTableOptionsAndTheBlockCache() throws Exception {
    try (Options options = Rows.options();
        Cache cache = new LRUCache(7 << 20)) {
      BlockBasedTableConfig table = new BlockBasedTableConfig();
      options.setTableFormatConfig(table.setBlockCache(cache).setBlockSize(1234));
      BloomRf.install(options, "bits_per_key=20");
      assertSame(table, options.tableFormatConfig());
      try (RocksDB db = RocksDB.open(options, folder.toString())) {
        Rows.write(db);
        Pruning.check(db);
        assertTrue(cache.getUsage() > 10_000);
      }
    }
    assertTrue(Rows.storedOptions(folder).contains("block_size=1234"));
    assertTrue(Rows.storedOptions(folder).contains("bits_per_key=20"));
  }

  @Test
  void keepsTableOptionsThatOnlyTheNativeSideKnows() throws Exception {
    try (Options options = Rows.options().optimizeForPointLookup(8)) {
      BloomRf.install(options, "");
      RocksDB.open(options, folder.toString()).close();
    }
    assertTrue(Rows.storedOptions(folder).contains("kDataBlockBinaryAndHash"));
  }

  @ParameterizedTest
  @CsvSource({"bits_per_key=0,bits_per_key", "größe=1,größe", "near,near", "ask=🙂,🙂"})
  void namesTheWrongSettingAndChangesNothing(String settings, String cause) {
    try (Options options = Rows.options()) {
      Exception error =
          assertThrows(IllegalArgumentException.class, () -> BloomRf.install(options, settings));
      assertTrue(error.getMessage().contains(cause), error.getMessage());
      assertFalse(BloomRf.counters(options).isPresent());
    }
  }

  @Test
  void takesNoOtherFieldOfSubclassesForTheirOptions() {
    RocksDB.loadLibrary();
    try (ColumnFamilyOptions other = new ColumnFamilyOptions();
        Options options =
            new Options() {
              @Override
              public String toString() {
                return "options beside " + other;
              }
            };
        DBOptions any = new DBOptions()) {
      BloomRf.install(options, "");
      try (Options ofOwnHandle = new Options(options);
          Options ofOther = new Options(any, other)) {
        assertTrue(BloomRf.counters(ofOwnHandle).isPresent());
        assertFalse(BloomRf.counters(ofOther).isPresent());
      }
    }
  }

  @Test
  void refusesOtherTables() {
    try (Options options = Rows.options().setTableFormatConfig(new PlainTableConfig())) {
      Exception error =
          assertThrows(IllegalArgumentException.class, () -> BloomRf.install(options, ""));
      assertTrue(error.getMessage().contains("PlainTable"), error.getMessage());
    }
  }

  @Test
  void countsForEachFamily() throws Exception {
    RocksDB.loadLibrary();
    try (ColumnFamilyOptions filtered = new ColumnFamilyOptions().setDisableAutoCompactions(true);
        ColumnFamilyOptions plain = new ColumnFamilyOptions();
        DBOptions options = new DBOptions()) {
      BloomRf.install(filtered, "");
      options.setCreateIfMissing(true).setCreateMissingColumnFamilies(true);
      List<ColumnFamilyDescriptor> families =
          List.of(
              new ColumnFamilyDescriptor(RocksDB.DEFAULT_COLUMN_FAMILY, filtered),
              new ColumnFamilyDescriptor(new byte[] {'p'}, plain));
      List<ColumnFamilyHandle> handles = new ArrayList<>();
      try (RocksDB db = RocksDB.open(options, folder.toString(), families, handles)) {
        Rows.write(db);
        Pruning.check(db);
        Counters counters = BloomRf.counters(db, handles.get(0)).orElseThrow();
        assertTrue(counters.deferred() > 0);
        assertEquals(counters.deferred(), counters.asMap().get("deferred"));
        assertEquals(counters.noBound(), counters.asMap().get("no_bound"));
        assertFalse(BloomRf.counters(db, handles.get(1)).isPresent());
        for (ColumnFamilyHandle handle : handles) {
          handle.close();
          assertThrows(IllegalStateException.class, () -> BloomRf.counters(db, handle));
        }
      }
    }
  }

  @Test
  void refusesWhatIsClosedOrNull() throws Exception {
    Options options = Pruning.options();
    RocksDB db = RocksDB.open(options, folder.toString());
    ColumnFamilyHandle family = db.getDefaultColumnFamily();
    db.close();
    assertThrows(IllegalStateException.class, () -> BloomRf.counters(db, family));
    assertThrows(NullPointerException.class, () -> BloomRf.install(options, null));
    options.close();
    assertThrows(IllegalStateException.class, () -> BloomRf.install(options, ""));
    assertThrows(IllegalStateException.class, () -> BloomRf.counters(options));
    assertThrows(NullPointerException.class, () -> BloomRf.install((Options) null, ""));
  }
}
