package io.bloomrf;

import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.TreeSet;
import java.util.function.Supplier;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.Env;
import org.rocksdb.FlushOptions;
import org.rocksdb.Options;
import org.rocksdb.OptionsUtil;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;

/** The rows of the tests' databases. Other JVMs use this too, so it needs only RocksDB. */
final class Rows {
  static final int FILES = 4;
  static final int PER_FILE = 1000;
  static final int SEEKS = 200;
  static final NavigableSet<Long> KEYS = new TreeSet<>();

  static {
    for (int row = 0; row < FILES * PER_FILE; row++) {
      KEYS.add(key(row));
    }
  }

  private Rows() {}

  /** Scatters row numbers over the positive longs. tests/rocksdb/java.rs has the same. */
  static long key(long row) {
    long mixed = (row + 1) * 0x9e3779b97f4a7c15L;
    return ((mixed ^ mixed >>> 32) * 0x9e3779b97f4a7c15L) >>> 1;
  }

  static byte[] bytes(long key) {
    return ByteBuffer.allocate(Long.BYTES).putLong(key).array();
  }

  static Options options() {
    RocksDB.loadLibrary();
    return new Options().setCreateIfMissing(true).setDisableAutoCompactions(true);
  }

  static void write(RocksDB db) throws RocksDBException {
    write(db, db.getDefaultColumnFamily());
  }

  /** Writes the rows as overlapping files. */
  static void write(RocksDB db, ColumnFamilyHandle family) throws RocksDBException {
    try (FlushOptions flush = new FlushOptions()) {
      for (int row = 0; row < FILES * PER_FILE; row++) {
        db.put(family, bytes(key(row)), bytes(row));
        if (row % PER_FILE == PER_FILE - 1) {
          db.flush(flush, family);
        }
      }
    }
  }

  static void create(Options options, Path folder) throws RocksDBException {
    try (RocksDB db = RocksDB.open(options, folder.toString())) {
      write(db);
    }
  }

  static String storedOptions(Path folder) throws Exception {
    String name = OptionsUtil.getLatestOptionsFileName(folder.toString(), Env.getDefault());
    return Files.readString(folder.resolve(name));
  }

  /** Seeks both ways to absent keys. */
  static void checkSeeks(Supplier<RocksIterator> source, NavigableSet<Long> keys)
      throws RocksDBException {
    for (int seek = 0; seek < SEEKS; seek++) {
      long target = key(-2 - seek);
      try (RocksIterator rows = source.get()) {
        rows.seek(bytes(target));
        check(Objects.equals(keyAt(rows), keys.ceiling(target)), "a seek found the wrong row");
        rows.seekForPrev(bytes(target));
        check(Objects.equals(keyAt(rows), keys.floor(target)), "a reverse seek did");
      }
    }
  }

  static Long keyAt(RocksIterator rows) throws RocksDBException {
    rows.status();
    return rows.isValid() ? ByteBuffer.wrap(rows.key()).getLong() : null;
  }

  static void check(boolean holds, String otherwise) {
    if (!holds) {
      throw new AssertionError(otherwise);
    }
  }
}
