package io.bloomrf;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.rocksdb.AbstractComparator;
import org.rocksdb.BackupEngine;
import org.rocksdb.BackupEngineOptions;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.Cache;
import org.rocksdb.Checkpoint;
import org.rocksdb.ColumnFamilyDescriptor;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.ComparatorOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.Env;
import org.rocksdb.EnvOptions;
import org.rocksdb.IngestExternalFileOptions;
import org.rocksdb.LRUCache;
import org.rocksdb.OptimisticTransactionDB;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RestoreOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksIterator;
import org.rocksdb.SstFileWriter;
import org.rocksdb.Transaction;
import org.rocksdb.TransactionDB;
import org.rocksdb.TransactionDBOptions;
import org.rocksdb.TtlDB;
import org.rocksdb.WriteBatchWithIndex;
import org.rocksdb.WriteOptions;

/** The filter under those features of RocksDB whose Java objects have lives of their own. */
class FeaturesTest {
  @TempDir Path folder;

  private String path(String name) {
    return folder.resolve(name).toString();
  }

  @Test
  void optionsAndCacheClosedBeforeTheDatabase() throws Exception {
    Options options = Rows.options();
    Cache cache = new LRUCache(1 << 20);
    options.setTableFormatConfig(new BlockBasedTableConfig().setBlockCache(cache));
    BloomRf.install(options, "");
    try (RocksDB db = RocksDB.open(options, path("db"))) {
      options.close();
      cache.close();
      Rows.write(db);
      Pruning.check(db);
    }
  }

  @Test
  void garbageCollectionWhileIteratorsAreOpen() throws Exception {
    try (RocksDB db = RocksDB.open(Pruning.options(), path("db"))) {
      Rows.write(db);
      List<RocksIterator> open = new ArrayList<>();
      for (int at = 0; at < 20; at++) {
        open.add(db.newIterator());
        open.get(at).seek(Rows.bytes(Rows.key(at) - 1));
      }
      Counters counters = BloomRf.counters(db, db.getDefaultColumnFamily()).orElseThrow();
      assertTrue(Pruning.unread(counters) > open.size());
      // The files that the iterators have not read yet are replaced.
      db.compactRange();
      for (int at = 0; at < open.size(); at++) {
        System.gc();
        try (RocksIterator rows = open.get(at)) {
          for (long key : Rows.KEYS.tailSet(Rows.key(at))) {
            assertEquals(key, Rows.keyAt(rows));
            rows.next();
          }
          assertEquals(null, Rows.keyAt(rows));
        }
      }
    }
  }

  /** Something that takes writes. */
  private interface Write {
    void to(byte[] key) throws Exception;
  }

  /** Adds and deletes rows beside those that the seeks go to, and returns the rows then. */
  private static NavigableSet<Long> change(Write put, Write delete) throws Exception {
    NavigableSet<Long> keys = new TreeSet<>(Rows.KEYS);
    for (int seek = 0; seek < 20; seek++) {
      long added = Rows.key(-2 - seek) + 1;
      put.to(Rows.bytes(added));
      keys.add(added);
      long deleted = keys.ceiling(Rows.key(-50 - seek));
      delete.to(Rows.bytes(deleted));
      keys.remove(deleted);
    }
    return keys;
  }

  @Test
  void transactions() throws Exception {
    try (Options options = Pruning.options();
        TransactionDBOptions locking = new TransactionDBOptions();
        TransactionDB db = TransactionDB.open(options, locking, path("db"));
        WriteOptions write = new WriteOptions();
        ReadOptions read = new ReadOptions();
        Transaction transaction = db.beginTransaction(write)) {
      Rows.write(db);
      NavigableSet<Long> keys = change(key -> transaction.put(key, key), transaction::delete);
      Pruning.check(db, () -> transaction.getIterator(read), keys);
      Pruning.check(db);
      transaction.commit();
      Pruning.check(db, db::newIterator, keys);
    }
  }

  /** In RocksDB 8.10 these two work only through a handle of their family. */
  @ParameterizedTest
  @ValueSource(classes = {OptimisticTransactionDB.class, TtlDB.class})
  void otherKindsOfDatabase(Class<?> kind) throws Exception {
    try (Options both = Pruning.options();
        DBOptions options = new DBOptions(both);
        ColumnFamilyOptions family = new ColumnFamilyOptions(both)) {
      var families = List.of(new ColumnFamilyDescriptor(RocksDB.DEFAULT_COLUMN_FAMILY, family));
      List<ColumnFamilyHandle> handles = new ArrayList<>();
      try (RocksDB db =
              kind == TtlDB.class
                  ? TtlDB.open(options, path("db"), families, handles, List.of(3600), false)
                  : OptimisticTransactionDB.open(options, path("db"), families, handles);
          ColumnFamilyHandle handle = handles.get(0)) {
        Rows.write(db, handle);
        Rows.checkSeeks(() -> db.newIterator(handle), Rows.KEYS);
        assertTrue(Pruning.unread(BloomRf.counters(db, handle).orElseThrow()) > Rows.SEEKS);
      }
    }
  }

  @Test
  void batchWithIndex() throws Exception {
    try (Options options = Pruning.options();
        RocksDB db = RocksDB.open(options, path("db"));
        WriteBatchWithIndex batch = new WriteBatchWithIndex(true)) {
      Rows.write(db);
      NavigableSet<Long> keys = change(key -> batch.put(key, key), batch::delete);
      Pruning.check(db, () -> batch.newIteratorWithBase(db.newIterator()), keys);
    }
  }

  @Test
  void ingestedFiles() throws Exception {
    try (Options options = Pruning.options();
        RocksDB db = RocksDB.open(options, path("db"));
        EnvOptions env = new EnvOptions();
        IngestExternalFileOptions ingest = new IngestExternalFileOptions()) {
      List<Long> keys = new ArrayList<>(Rows.KEYS);
      for (int file = 0; file < Rows.FILES; file++) {
        try (SstFileWriter writer = new SstFileWriter(env, options)) {
          writer.open(path(file + ".sst"));
          for (int at = file; at < keys.size(); at += Rows.FILES) {
            writer.put(Rows.bytes(keys.get(at)), new byte[1]);
          }
          writer.finish();
        }
        db.ingestExternalFile(List.of(path(file + ".sst")), ingest);
      }
      Pruning.check(db);
    }
  }

  @Test
  void checkpointsAndBackups() throws Exception {
    Files.createDirectory(folder.resolve("backups"));
    try (Options options = Pruning.options();
        RocksDB db = RocksDB.open(options, path("db"));
        Checkpoint checkpoint = Checkpoint.create(db);
        BackupEngineOptions place = new BackupEngineOptions(path("backups"));
        BackupEngine backups = BackupEngine.open(Env.getDefault(), place);
        RestoreOptions restore = new RestoreOptions(false)) {
      Rows.write(db);
      checkpoint.createCheckpoint(path("checkpoint"));
      backups.createNewBackup(db);
      backups.restoreDbFromLatestBackup(path("restored"), path("restored"), restore);
    }
    Pruning.checkStored(folder.resolve("checkpoint"));
    Pruning.checkStored(folder.resolve("restored"));
  }

  /** Orders the keys of {@link Rows} as numbers, up or down. */
  private static final class Numeric extends AbstractComparator {
    private final int sign;

    Numeric(ComparatorOptions options, int sign) {
      super(options);
      this.sign = sign;
    }

    @Override
    public String name() {
      return "numeric";
    }

    @Override
    public int compare(ByteBuffer left, ByteBuffer right) {
      return sign * Long.compareUnsigned(left.getLong(), right.getLong());
    }
  }

  @ParameterizedTest
  @CsvSource({
    "1,key_order=bytewise,true",
    "-1,key_order=reverse,true",
    "1,'',false",
    "-1,key_order=bytewise,false"
  })
  void comparatorWrittenInJava(int sign, String settings, boolean prunes) throws Exception {
    try (Options options = Rows.options();
        ComparatorOptions how = new ComparatorOptions();
        Numeric order = new Numeric(how, sign)) {
      BloomRf.install(options.setComparator(order), settings);
      try (RocksDB db = RocksDB.open(options, path("db"))) {
        Rows.write(db);
        Rows.checkSeeks(db::newIterator, sign > 0 ? Rows.KEYS : Rows.KEYS.descendingSet());
        Counters counters = BloomRf.counters(options).orElseThrow();
        assertEquals(prunes, Pruning.unread(counters) > Rows.SEEKS, counters.toString());
        assertEquals(prunes, counters.comparator() == 0, counters.toString());
      }
    }
  }
}
