package io.bloomrf;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;

/** Binding to RocksDB, each time in a new JVM. */
class LoadingTest {
  private static final String LIBRARY = "librocksdbjni-linux64.so";

  @TempDir Path folder;

  private static void assertHas(String text, String... parts) {
    for (String part : parts) {
      assertTrue(text.contains(part), () -> "no \"" + part + "\" in: " + text);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "pruneWithRocksDbsFileDeleted",
        "pruneWithRocksDbsFileReplaced",
        "twoLoadersWithTheirOwnRocksDb",
        "loadersThatShareOneRocksDb"
      })
  void binds(String scenario) throws Exception {
    new OtherJvm(folder).run(scenario);
  }

  @Test
  void unpacksWhereRocksDbIsToldTo() throws Exception {
    Path chosen = Files.createDirectory(folder.resolve("with a space, $HOME and %s"));
    String files = new OtherJvm(folder).variable("ROCKSDB_SHAREDLIB_DIR", chosen).run("prune");
    assertEquals(3, files.lines().filter(file -> file.startsWith(chosen + "/")).count(), files);
    try (Stream<Path> left = Files.list(chosen)) {
      assertEquals(List.of(), left.collect(Collectors.toList()));
    }
  }

  /** Returns a JVM that finds RocksDB's library on its path, with the build id changed or not. */
  private OtherJvm withUnpackedRocksDb(boolean changesBuildId) throws Exception {
    byte[] library;
    try (InputStream content = RocksDB.class.getResourceAsStream("/" + LIBRARY)) {
      library = content.readAllBytes();
    }
    if (changesBuildId) {
      library[new String(library, 0, 4096, ISO_8859_1).indexOf("\3\0\0\0GNU\0") + 8] ^= 1;
    }
    Files.write(folder.resolve(LIBRARY), library);
    return new OtherJvm(folder).flags("-Djava.library.path=" + folder);
  }

  @Test
  void bindsToRocksDbFromTheLibraryPath() throws Exception {
    assertHas(withUnpackedRocksDb(false).run("prune"), folder.resolve(LIBRARY).toString());
  }

  @Test
  void refusesAnotherBuildOfTheSameVersion() throws Exception {
    RocksDB.loadLibrary();
    assertHas(
        withUnpackedRocksDb(true).run("refused"),
        "BloomRfUnavailableException",
        "RocksDB " + RocksDB.rocksdbVersion() + ": " + folder.resolve(LIBRARY),
        "the build id",
        "This jar supports",
        "rocksdbjni",
        "scripts/java --add");
  }

  @Test
  void refusesOtherPlatforms() throws Exception {
    String supported = "runs on Linux on x86-64 with glibc";
    assertHas(new OtherJvm(folder).run("refusedOnArm"), supported, "is Linux on aarch64.");
    assertHas(new OtherJvm(folder).run("refusedUnderMusl"), supported, "with musl.");
  }

  /** The other library has one of RocksDB's functions, and makes itself global as it is loaded. */
  @Test
  void refusesWhereAnotherRocksDbIsGlobal() throws Exception {
    Files.write(
        folder.resolve("other.cc"),
        List.of(
            "#include <dlfcn.h>",
            "namespace rocksdb { struct Env { static Env* Default(); }; }",
            "rocksdb::Env* rocksdb::Env::Default() { return nullptr; }",
            "void* self = dlopen(\"other.so\", RTLD_NOW | RTLD_NOLOAD | RTLD_GLOBAL);"));
    String compile = "c++ -shared -fPIC -Wl,-soname,other.so -o other.so other.cc -ldl";
    assertEquals(
        0, new ProcessBuilder(compile.split(" ")).directory(folder.toFile()).start().waitFor());
    assertHas(
        new OtherJvm(folder).run("refusedBesideAnotherRocksDb"),
        folder.resolve("other.so") + " has put a second RocksDB into the global scope");
  }

  @Test
  void namesTheFolderThatItCannotUse() throws Exception {
    Path missing = folder.resolve("missing");
    OtherJvm jvm = withUnpackedRocksDb(false).flags("-Djava.io.tmpdir=" + missing);
    assertHas(jvm.run("refused"), missing.toString(), "ROCKSDB_SHAREDLIB_DIR");
  }

  @Test
  void reopensFromStoredOptionsWithTheJarAndWithout() throws Exception {
    try (Options options = Pruning.options()) {
      Rows.create(options, folder.resolve("db"));
    }
    new OtherJvm(folder).run("reopenAfterAnotherInstall");
    new OtherJvm(folder).run("reopenAndInstall");
    new OtherJvm(folder).withoutTheJar().run("reopenWithoutTheJar");
    new OtherJvm(folder).run("reopenAndInstall");
  }

  @Test
  void storedOptionsBringBackNoFilterThatFailedItsSelfTest() throws Exception {
    try (Options options = Pruning.options()) {
      Rows.create(options, folder.resolve("db"));
    }
    assertHas(Rows.storedOptions(folder.resolve("db")), "bloomrf");
    new OtherJvm(folder).run("reopenAfterFailingTheSelfTest");
    assertHas(Rows.storedOptions(folder.resolve("db")), "filter_policy=nullptr");
  }

  @Test
  void refusesAnotherBuildOfTheJarOnOneRocksDb() throws Exception {
    assertHas(new OtherJvm(folder).run("twoBuildsOfTheJarOnOneRocksDb"), "a different build");
  }

  /** The test {@code tests/rocksdb/java.rs} then opens it. */
  @Test
  void leavesOneDatabaseForRust() throws Exception {
    String path = Path.of("target", "written-by-java").toString();
    try (Options options = Pruning.options()) {
      RocksDB.destroyDB(path, options);
    }
    Pruning.checkNew(Path.of(path));
  }
}
