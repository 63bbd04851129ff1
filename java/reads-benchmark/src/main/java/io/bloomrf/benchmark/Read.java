package io.bloomrf.benchmark;

import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.Slice;

/** The reads of {@code scripts/bench}. Each scan makes a new iterator. */
public enum Read {
  EMPTY_RANGE("an empty range", 1),
  ONE_ROW("a seek for 1 row", 1),
  TEN_ROWS("10 rows", 10),
  HUNDRED_ROWS("100 rows", 100),
  GET("`get` of a stored key", 1);

  final String title;
  final int rows;

  Read(String title, int rows) {
    this.title = title;
    this.rows = rows;
  }

  /** Returns a checksum of the rows read. Only the empty range has an {@code end}. */
  long run(RocksDB db, ReadOptions options, byte[] start, byte[] end) throws RocksDBException {
    if (this == GET) {
      return db.get(options, start)[0];
    }
    if (this != EMPTY_RANGE) {
      return scan(db, options, start);
    }
    try (Slice bound = new Slice(end)) {
      return scan(db, options.setIterateUpperBound(bound), start);
    }
  }

  private long scan(RocksDB db, ReadOptions options, byte[] start) throws RocksDBException {
    long checksum = 0;
    try (RocksIterator iterator = db.newIterator(options)) {
      iterator.seek(start);
      for (int row = 1; iterator.isValid(); row++) {
        checksum = 31 * checksum + iterator.key()[7] + iterator.value()[0];
        if (row == rows) {
          break;
        }
        iterator.next();
      }
      iterator.status();
    }
    return checksum;
  }
}
