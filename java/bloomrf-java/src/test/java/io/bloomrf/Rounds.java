package io.bloomrf;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.rocksdb.EnvOptions;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksIterator;
import org.rocksdb.SstFileWriter;

/** Installs, opens, seeks, closes and writes a file over and over, and prints the growth. */
final class Rounds {
  /** These come first, so that the JVM has compiled and allocated all that it will. */
  private static final int WARM_UP = 1000;

  private Rounds() {}

  static void run(Path folder) throws Exception {
    Path path = folder.resolve("db");
    Supplier<Options> source = Boolean.getBoolean("plain") ? Rows::options : Pruning::options;
    Rows.create(source.get(), path);
    long[] before = null;
    for (int round = -WARM_UP; round < Integer.getInteger("rounds"); round++) {
      // The first time loads the classes that this takes.
      if (round == -WARM_UP || round == 0) {
        before = usage(folder);
      }
      Options options = source.get().setKeepLogFileNum(1).setMaxFileOpeningThreads(1);
      try (RocksDB db = RocksDB.open(options, path.toString());
          RocksIterator rows = db.newIterator()) {
        rows.seek(Rows.bytes(Rows.key(7) - 1));
        Rows.check(Rows.keyAt(rows) == Rows.key(7), "a seek found the wrong row");
      }
      writeFile(options, folder.resolve("file.sst"));
      if (!Boolean.getBoolean("leak")) {
        options.close();
      }
    }
    long[] after = usage(folder);
    System.out.printf("%d %d %d", after[0] - before[0], after[1] - before[1], after[2] - before[2]);
  }

  private static void writeFile(Options options, Path path) throws Exception {
    try (EnvOptions env = new EnvOptions();
        SstFileWriter writer = new SstFileWriter(env, options)) {
      writer.open(path.toString());
      for (long key : Rows.KEYS.headSet(Long.MAX_VALUE / 200)) {
        writer.put(Rows.bytes(key), new byte[1]);
      }
      writer.finish();
    }
  }

  /** Returns the resident kilobytes, the open files, and the stored ones. */
  private static long[] usage(Path folder) throws Exception {
    String resident =
        Files.readString(Path.of("/proc/self/status"))
            .replaceAll("(?s).*RssAnon:\\s*(\\d+).*", "$1");
    try (Stream<Path> open = Files.list(Path.of("/proc/self/fd"));
        Stream<Path> stored = Files.walk(folder)) {
      return new long[] {Long.parseLong(resident), open.count(), stored.count()};
    }
  }
}
