package io.bloomrf;

import java.lang.ref.WeakReference;
import java.lang.reflect.Method;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.rocksdb.ColumnFamilyDescriptor;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ConfigOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.Options;
import org.rocksdb.OptionsUtil;
import org.rocksdb.RocksDB;

/** What {@link OtherJvm} runs. Each takes a folder, and throws if it finds a fault. */
final class Scenarios {
  private Scenarios() {}

  public static void main(String[] arguments) throws Exception {
    Scenarios.class.getDeclaredMethod(arguments[0], Path.class).invoke(null, Path.of(arguments[1]));
  }

  static URL placeOf(Class<?> type) {
    return type.getProtectionDomain().getCodeSource().getLocation();
  }

  /** Returns the loaded files whose names start so. A deleted one ends in "(deleted)". */
  private static Set<String> loaded(String name) throws Exception {
    return Files.readAllLines(Path.of("/proc/self/maps")).stream()
        .filter(line -> line.contains("/" + name))
        .map(line -> line.substring(line.indexOf('/')))
        .collect(Collectors.toSet());
  }

  static void prune(Path folder) throws Exception {
    Pruning.checkNew(Files.createTempDirectory(folder, "db"));
    loaded("librocksdbjni").forEach(System.out::println);
    loaded("libbloomrf").forEach(System.out::println);
  }

  static void pruneWithRocksDbsFileDeleted(Path folder) throws Exception {
    RocksDB.loadLibrary();
    Files.delete(Path.of(loaded("librocksdbjni").iterator().next()));
    prune(folder);
  }

  /** Another process that shares the folder writes its own library under the same name. */
  static void pruneWithRocksDbsFileReplaced(Path folder) throws Exception {
    RocksDB.loadLibrary();
    Path file = Path.of(loaded("librocksdbjni").iterator().next());
    Files.delete(file);
    Files.writeString(file, "another library");
    prune(folder);
  }

  private static void pruneIn(ClassLoader loader, Path folder) throws Exception {
    Class<?> pruning = loader.loadClass(Pruning.class.getName());
    Method checkNew = pruning.getDeclaredMethod("checkNew", Path.class);
    checkNew.setAccessible(true);
    checkNew.invoke(null, Files.createTempDirectory(folder, "db"));
  }

  private static URLClassLoader loader(ClassLoader parent, Class<?>... types) {
    return new URLClassLoader(
        List.of(types).stream().map(Scenarios::placeOf).toArray(URL[]::new), parent);
  }

  static void twoLoadersWithTheirOwnRocksDb(Path folder) throws Exception {
    ClassLoader parent = ClassLoader.getPlatformClassLoader();
    try (URLClassLoader first = loader(parent, Pruning.class, BloomRf.class, RocksDB.class);
        URLClassLoader second = loader(parent, Pruning.class, BloomRf.class, RocksDB.class)) {
      for (ClassLoader each : List.of(first, second, first)) {
        pruneIn(each, folder);
      }
      Rows.check(loaded("librocksdbjni").size() == 2, "a RocksDB for each");
      Rows.check(loaded("libbloomrf").size() == 4, "a loader and a companion for each");
    }
  }

  /** As where RocksDB is in a server's folder of libraries, and applications come and go. */
  static void loadersThatShareOneRocksDb(Path folder) throws Exception {
    try (URLClassLoader server = loader(ClassLoader.getPlatformClassLoader(), RocksDB.class);
        URLClassLoader staying = loader(server, Pruning.class, BloomRf.class)) {
      URLClassLoader leaving = loader(server, Pruning.class, BloomRf.class);
      pruneIn(leaving, folder);
      pruneIn(staying, folder);
      Rows.check(loaded("libbloomrf").size() == 3, "two loaders and one companion");
      leaving.close();
      WeakReference<ClassLoader> left = new WeakReference<>(leaving);
      leaving = null;
      for (int wait = 0; left.get() != null || loaded("libbloomrf").size() == 3; wait++) {
        Rows.check(wait < 600, "the class loader stays for good");
        System.gc();
        Thread.sleep(50);
      }
      pruneIn(staying, folder);
    }
  }

  /** Prints why the filter is refused. RocksDB must work all the same. */
  static void refused(Path folder) throws Exception {
    try (Options options = Rows.options()) {
      for (int attempt = 0; attempt < 2; attempt++) {
        try {
          BloomRf.install(options, "");
          throw new AssertionError("it was installed");
        } catch (UnsupportedOperationException error) {
          System.out.println(error);
        }
      }
      try (RocksDB db = RocksDB.open(options, folder.resolve("db").toString())) {
        Rows.write(db);
        Rows.checkSeeks(db::newIterator, Rows.KEYS);
        Rows.check(BloomRf.counters(db, db.getDefaultColumnFamily()).isEmpty(), "it has counters");
      }
    }
  }

  static void refusedOnArm(Path folder) throws Exception {
    RocksDB.loadLibrary();
    System.setProperty("os.arch", "aarch64");
    refused(folder);
  }

  /** This maps a file with the name of musl's dynamic linker, as a JVM on Alpine has. */
  static void refusedUnderMusl(Path folder) throws Exception {
    Path musl = Files.write(folder.resolve("ld-musl-x86_64.so.1"), new byte[1]);
    try (FileChannel file = FileChannel.open(musl)) {
      MappedByteBuffer mapped = file.map(FileChannel.MapMode.READ_ONLY, 0, 1);
      refused(folder);
      mapped.load();
    }
  }

  /** Opens {@code db} from its OPTIONS file. */
  private static void reopen(Path folder, boolean installs, boolean prunes) throws Exception {
    RocksDB.loadLibrary();
    String path = folder.resolve("db").toString();
    List<ColumnFamilyDescriptor> families = new ArrayList<>();
    List<ColumnFamilyHandle> handles = new ArrayList<>();
    try (ConfigOptions parsing = new ConfigOptions();
        DBOptions options = new DBOptions()) {
      OptionsUtil.loadLatestOptions(parsing, path, options, families);
      if (installs) {
        families.forEach(family -> BloomRf.install(family.getOptions(), ""));
      }
      try (RocksDB db = RocksDB.open(options, path, families, handles)) {
        Rows.checkSeeks(db::newIterator, Rows.KEYS);
        for (long key : Rows.KEYS) {
          Rows.check(db.get(Rows.bytes(key)) != null, "a get lost a row");
        }
        if (prunes) {
          Pruning.check(db);
        }
      }
    }
  }

  static void reopenAndInstall(Path folder) throws Exception {
    reopen(folder, true, true);
  }

  static void reopenAfterAnotherInstall(Path folder) throws Exception {
    Pruning.options().close();
    reopen(folder, false, true);
  }

  static void reopenWithoutTheJar(Path folder) throws Exception {
    Rows.check(Scenarios.class.getResource("BloomRf.class") == null, "the jar is there");
    reopen(folder, false, false);
    try (Options options = Rows.options();
        RocksDB db = RocksDB.open(options, folder.resolve("db").toString())) {
      Rows.checkSeeks(db::newIterator, Rows.KEYS);
    }
  }

  static void rounds(Path folder) throws Exception {
    Rounds.run(folder);
  }
}
