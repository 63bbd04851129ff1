package io.bloomrf;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.InputStream;
import java.lang.ref.WeakReference;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.FutureTask;
import java.util.stream.Collectors;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.ColumnFamilyDescriptor;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.ConfigOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.Env;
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

  /** Each has a thread of its own, so that their first calls race. */
  private static void pruneAtOnce(Path folder, ClassLoader... loaders) throws Exception {
    List<FutureTask<Void>> tasks = new ArrayList<>();
    for (ClassLoader each : loaders) {
      tasks.add(
          new FutureTask<>(
              () -> {
                pruneIn(each, folder);
                return null;
              }));
    }
    tasks.forEach(task -> new Thread(task).start());
    for (FutureTask<Void> task : tasks) {
      task.get();
    }
  }

  private static URLClassLoader loader(ClassLoader parent, Class<?>... types) {
    return new URLClassLoader(
        List.of(types).stream().map(Scenarios::placeOf).toArray(URL[]::new), parent);
  }

  static void twoLoadersWithTheirOwnRocksDb(Path folder) throws Exception {
    ClassLoader parent = ClassLoader.getPlatformClassLoader();
    try (URLClassLoader first = loader(parent, Pruning.class, BloomRf.class, RocksDB.class);
        URLClassLoader second = loader(parent, Pruning.class, BloomRf.class, RocksDB.class)) {
      pruneAtOnce(folder, first, second, first);
      Rows.check(loaded("librocksdbjni").size() == 2, "a RocksDB for each");
      Rows.check(loaded("libbloomrf").size() == 4, "a loader and a companion for each");
    }
  }

  /** As where RocksDB is in a server's folder of libraries, and applications come and go. */
  static void loadersThatShareOneRocksDb(Path folder) throws Exception {
    try (URLClassLoader server = loader(ClassLoader.getPlatformClassLoader(), RocksDB.class);
        URLClassLoader staying = loader(server, Pruning.class, BloomRf.class)) {
      URLClassLoader leaving = loader(server, Pruning.class, BloomRf.class);
      pruneAtOnce(folder, leaving, staying);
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

  /** The second loader finds companions that are a byte longer. This prints its error. */
  static void twoBuildsOfTheJarOnOneRocksDb(Path folder) throws Exception {
    Path changed = Files.createDirectories(folder.resolve("changed/io/bloomrf/internal"));
    for (String line : new String(resource("builds.txt"), UTF_8).split("\n")) {
      String name = line.split(" ")[0] + ".so";
      Files.write(changed.resolve(name), Arrays.copyOf(resource(name), resource(name).length + 1));
    }
    URL[] other = {
      folder.resolve("changed").toUri().toURL(), placeOf(Pruning.class), placeOf(BloomRf.class)
    };
    try (URLClassLoader server = loader(ClassLoader.getPlatformClassLoader(), RocksDB.class);
        URLClassLoader first = loader(server, Pruning.class, BloomRf.class);
        URLClassLoader second = new URLClassLoader(other, server)) {
      pruneIn(first, folder);
      try {
        pruneIn(second, folder);
      } catch (InvocationTargetException error) {
        System.out.println(error.getCause());
      }
      pruneIn(first, folder);
    }
  }

  private static byte[] resource(String name) throws Exception {
    try (InputStream content = BloomRf.class.getResourceAsStream("internal/" + name)) {
      return content.readAllBytes();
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

  /** RocksDB has bound its own calls of {@code Env::Default} before the other library comes. */
  static void refusedBesideAnotherRocksDb(Path folder) throws Exception {
    RocksDB.loadLibrary();
    Env.getDefault();
    System.load(folder.resolve("other.so").toString());
    refused(folder);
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
        ColumnFamilyOptions family = families.get(0).getOptions();
        BlockBasedTableConfig table = (BlockBasedTableConfig) family.tableFormatConfig();
        family.setTableFormatConfig(table.setFilterPolicy(null).setBlockSize(2048));
        BloomRf.install(family, "");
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
    reopen(folder, true, true);
  }

  /** No real RocksDB fails the self-test, so this calls what a failure would. */
  static void reopenAfterFailingTheSelfTest(Path folder) throws Exception {
    Pruning.options().close();
    Method unregister =
        Class.forName("io.bloomrf.internal.Companion").getDeclaredMethod("unregister");
    unregister.setAccessible(true);
    unregister.invoke(null);
    reopen(folder, false, false);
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
