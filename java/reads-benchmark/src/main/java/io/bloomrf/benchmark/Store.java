package io.bloomrf.benchmark;

import io.bloomrf.BloomRf;
import java.nio.file.Path;
import java.util.Random;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.BloomFilter;
import org.rocksdb.CompressionType;
import org.rocksdb.FlushOptions;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.WriteOptions;

/** The databases of {@code scripts/bench}, each with one of the two filters. */
public record Store(Path folder, Keys keys, Shape shape, boolean hasBloomRf) {
  private static final int FLUSHES = 20;
  private static final int VALUE_BYTES = 100;

  /** How the flushed files end up. */
  public enum Shape {
    OVERLAPPING("20 overlapping files"),
    LEVELED("leveled");

    final String title;

    Shape(String title) {
      this.title = title;
    }
  }

  void create() throws RocksDBException, InterruptedException {
    Random random = new Random(1);
    byte[] value = new byte[VALUE_BYTES];
    try (RocksDB db = open();
        WriteOptions write = new WriteOptions().setDisableWAL(true);
        FlushOptions flush = new FlushOptions()) {
      for (int row = 0; row < Keys.STORED; row++) {
        random.nextBytes(value);
        db.put(write, keys.key(row, 0), value);
        if ((row + 1) % (Keys.STORED / FLUSHES) == 0) {
          db.flush(flush);
          settle(db);
        }
      }
    }
  }

  /** Opens it with every block in the cache. */
  RocksDB openWarm() throws RocksDBException {
    RocksDB db = open();
    try (RocksIterator rows = db.newIterator()) {
      for (rows.seekToFirst(); rows.isValid(); ) {
        rows.next();
      }
    }
    return db;
  }

  /** Waits for compactions, since racing them would give the two filters different shapes. */
  private void settle(RocksDB db) throws RocksDBException, InterruptedException {
    while (shape == Shape.LEVELED
        && (db.getLongProperty("rocksdb.compaction-pending") > 0
            || db.getLongProperty("rocksdb.num-running-compactions") > 0)) {
      Thread.sleep(10);
    }
  }

  private RocksDB open() throws RocksDBException {
    RocksDB.loadLibrary();
    long fileBytes = (keys.key(0, 0).length + VALUE_BYTES + 32L) * Keys.STORED / FLUSHES;
    BlockBasedTableConfig table = new BlockBasedTableConfig().setBlockCache(new LRUCache(1 << 30));
    Options options =
        new Options().setTableFormatConfig(table.setFilterPolicy(new BloomFilter(10)));
    options.setCreateIfMissing(true).setCompressionType(CompressionType.NO_COMPRESSION);
    options.setDisableAutoCompactions(shape == Shape.OVERLAPPING);
    options.setTargetFileSizeBase(fileBytes).setMaxBytesForLevelBase(4 * fileBytes);
    if (hasBloomRf) {
      BloomRf.install(options, "");
    }
    return RocksDB.open(options, folder.resolve(keys + "-" + shape + "-" + hasBloomRf).toString());
  }
}
