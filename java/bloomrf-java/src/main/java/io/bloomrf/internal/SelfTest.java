package io.bloomrf.internal;

import io.bloomrf.BloomRfUnavailableException;
import java.nio.ByteBuffer;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.Random;
import java.util.TreeSet;
import org.rocksdb.CompressionType;
import org.rocksdb.Env;
import org.rocksdb.FlushOptions;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.RocksMemEnv;
import org.rocksdb.Slice;

/** Proves a companion on a small database in memory, before any user's data meets it. */
final class SelfTest {
  private static final int FILES = 3;
  private static final int ROWS_PER_FILE = 300;
  private static final int SEEKS = 100;

  private final Random random = new Random(1);
  private final NavigableSet<Long> keys = new TreeSet<>();

  private SelfTest() {}

  static void run() {
    try (Env env = new RocksMemEnv(Env.getDefault());
        Options options = new Options()) {
      options.setEnv(env).setCreateIfMissing(true).setDisableAutoCompactions(true);
      options.setCompressionType(CompressionType.NO_COMPRESSION);
      // These would start a timer, on the clock of the environment in memory.
      options.setStatsDumpPeriodSec(0).setStatsPersistPeriodSec(0);
      Companion.installUntested(options, "ask=always");
      try (RocksDB db = RocksDB.open(options, "/bloomrf-self-test")) {
        SelfTest test = new SelfTest();
        test.write(db);
        for (int seek = 0; seek < SEEKS; seek++) {
          test.read(db);
        }
        // The first counter is `skipped`.
        long skipped = Companion.countersUntested(db, null).map(counts -> counts[0]).orElse(0L);
        require(skipped >= SEEKS, "too few files were skipped");
      }
    } catch (RocksDBException | IllegalArgumentException error) {
      throw new BloomRfUnavailableException("bloomRF failed its self-test: " + error, error);
    }
  }

  private void write(RocksDB db) throws RocksDBException {
    try (FlushOptions flush = new FlushOptions()) {
      for (int row = 1; row <= FILES * ROWS_PER_FILE; row++) {
        long key = anyKey();
        keys.add(key);
        db.put(bytes(key), new byte[0]);
        if (row % ROWS_PER_FILE == 0) {
          db.flush(flush);
        }
      }
    }
  }

  private void read(RocksDB db) throws RocksDBException {
    long target = anyKey();
    Long next = keys.ceiling(target);
    require(next == null || db.get(bytes(next)) != null, "a get lost a row");
    try (RocksIterator rows = db.newIterator()) {
      rows.seek(bytes(target));
      requireAt(rows, next);
      rows.seekForPrev(bytes(target));
      requireAt(rows, keys.floor(target));
    }
    try (Slice end = new Slice(bytes(target + 1));
        ReadOptions bounded = new ReadOptions().setIterateUpperBound(end);
        RocksIterator rows = db.newIterator(bounded)) {
      rows.seek(bytes(target));
      requireAt(rows, keys.contains(target) ? next : null);
    }
  }

  private long anyKey() {
    return random.nextLong() >>> 2;
  }

  private static void requireAt(RocksIterator rows, Long key) throws RocksDBException {
    rows.status();
    Long found = rows.isValid() ? ByteBuffer.wrap(rows.key()).getLong() : null;
    require(Objects.equals(found, key), "a seek found the wrong row");
  }

  private static void require(boolean holds, String otherwise) {
    if (!holds) {
      throw new BloomRfUnavailableException("bloomRF failed its self-test: " + otherwise, null);
    }
  }

  private static byte[] bytes(long key) {
    return ByteBuffer.allocate(Long.BYTES).putLong(key).array();
  }
}
