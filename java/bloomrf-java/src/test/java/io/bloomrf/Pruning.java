package io.bloomrf;

import java.nio.file.Path;
import java.util.NavigableSet;
import java.util.function.Supplier;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;

/** Checks that seeks among {@link Rows} find the right rows, and leave files unread. */
final class Pruning {
  private Pruning() {}

  static Options options() {
    Options options = Rows.options();
    BloomRf.install(options, "");
    return options;
  }

  /** Returns how often a seek has left a file unread. */
  static long unread(Counters counters) {
    return counters.skipped() + counters.deferred() - counters.woken();
  }

  static void check(RocksDB db, Supplier<RocksIterator> source, NavigableSet<Long> keys)
      throws RocksDBException {
    long before = unread(BloomRf.counters(db, db.getDefaultColumnFamily()).orElseThrow());
    Rows.checkSeeks(source, keys);
    Counters after = BloomRf.counters(db, db.getDefaultColumnFamily()).orElseThrow();
    Rows.check(unread(after) - before > Rows.SEEKS * Rows.FILES, "too few skips: " + after);
  }

  static void check(RocksDB db) throws RocksDBException {
    check(db, db::newIterator, Rows.KEYS);
  }

  static void checkStored(Path folder) throws RocksDBException {
    try (Options options = options();
        RocksDB db = RocksDB.open(options, folder.toString())) {
      check(db);
    }
  }

  static void checkNew(Path folder) throws RocksDBException {
    try (Options options = options()) {
      Rows.create(options, folder);
    }
    checkStored(folder);
  }
}
