import static java.nio.charset.StandardCharsets.UTF_8;

import io.bloomrf.BloomRf;
import io.bloomrf.Counters;
import org.rocksdb.FlushOptions;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;

/** Writes three files, and seeks to a row that only one of them holds. */
public final class Example {
  private Example() {}

  /** The argument is a folder for the database. */
  public static void main(String[] arguments) throws RocksDBException {
    try (Options options = new Options().setCreateIfMissing(true)) {
      BloomRf.install(options, "");
      try (RocksDB db = RocksDB.open(options, arguments[0]);
          FlushOptions flush = new FlushOptions()) {
        for (int file = 0; file < 3; file++) {
          for (int user = 1000 + file; user < 4000; user += 3) {
            db.put(("user:" + user + ":name").getBytes(UTF_8), "someone".getBytes(UTF_8));
          }
          db.flush(flush);
        }
        try (RocksIterator rows = db.newIterator()) {
          rows.seek("user:2026:".getBytes(UTF_8));
          System.out.println("found " + new String(rows.key(), UTF_8));
        }
        Counters counters = BloomRf.counters(db, db.getDefaultColumnFamily()).orElseThrow();
        System.out.println(counters.deferred() - counters.woken() + " files were left unread");
      }
    }
  }
}
