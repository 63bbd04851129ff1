package io.bloomrf.flink;

import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksIterator;
import org.rocksdb.Snapshot;

/**
 * The view of a database that a canonical savepoint reads from. Flink gives the savepoint read
 * options that no factory sees, and those would lose rows under the extractor of {@link
 * MapPrefixes}. This has the two methods that a savepoint calls.
 */
final class TotalOrderDb extends RocksDB {
  private final RocksDB real;

  TotalOrderDb(RocksDB real) {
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
