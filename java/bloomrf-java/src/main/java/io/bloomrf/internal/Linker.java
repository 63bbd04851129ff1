package io.bloomrf.internal;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.bloomrf.BloomRfUnavailableException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.zip.CRC32;
import org.rocksdb.Env;
import org.rocksdb.RocksDB;

/**
 * Picks the companion for the RocksDB that the JVM has loaded, and links the two.
 *
 * <p>The JVM keeps a JNI library's symbols to itself, and RocksDB's file may be deleted by now. But
 * when a library needs another by a name under which one is loaded already, the dynamic linker
 * takes that one and opens no file. So this class writes RocksDB's name into a copy of the
 * companion, as the library that it needs. The native methods are in {@code cpp/java/loader.cc}.
 */
final class Linker {
  private static final String FOLDER_VARIABLE = "ROCKSDB_SHAREDLIB_DIR";
  private static final String PLATFORM = "Linux on x86-64 with glibc";

  private Linker() {}

  /** Gives {@code natives} its native methods. */
  static void link(Class<?> natives) {
    Path folder = folder();
    try {
      checkPlatform();
      RocksDB.loadLibrary();
      withFile(folder, resource("loader.so"), file -> System.load(file.toString()));
      // Class loaders that share a RocksDB share its companion, and this is a lock that all see.
      synchronized (RocksDB.class) {
        linkCompanion(folder, natives);
      }
    } catch (IOException | LinkageError error) {
      throw new BloomRfUnavailableException(
          "bloomRF cannot load its native code: "
              + error
              + ". It needs a glibc and a libstdc++ as new as those that built the jar."
              + " It also needs to write and run files in "
              + folder
              + ", or in a folder that the variable "
              + FOLDER_VARIABLE
              + " names.",
          error);
    }
  }

  private static void checkPlatform() throws IOException {
    String system = System.getProperty("os.name");
    String processor = System.getProperty("os.arch");
    String found = system + " on " + processor;
    if (system.equals("Linux") && (processor.equals("amd64") || processor.equals("x86_64"))) {
      if (!Files.readString(Path.of("/proc/self/maps"), ISO_8859_1).contains("/ld-musl-")) {
        return;
      }
      found += " with musl";
    }
    throw unavailable("bloomRF runs on " + PLATFORM + ", and this is " + found + ".");
  }

  private static void linkCompanion(Path folder, Class<?> natives) throws IOException {
    // There is one such object for each loaded RocksDB, so it leads to this class loader's.
    long object = Env.getDefault().getNativeHandle();
    byte[] library = nameOfLibrary(object);
    byte[] other = nameOfOtherRocksDb(object);
    if (other != null) {
      throw unavailable(
          "bloomRF cannot bind to "
              + text(library)
              + ", because "
              + text(other)
              + " has put a second RocksDB into the global scope of this process.");
    }
    byte[] companion = companionFor(hex(buildIdOfLibrary(object)), library);
    CRC32 checksum = new CRC32();
    checksum.update(companion);
    byte[] soname = ("bloomrf-for-" + Long.toHexString(object)).getBytes(UTF_8);
    fillIn(companion, "ROCKSDB_PATH_", library);
    fillIn(companion, "COMPANION_NAME_", soname);
    withFile(folder, companion, file -> loadCompanion(soname, file));
    byte[] error = bind(soname, checksum.getValue(), natives);
    if (error != null) {
      throw unavailable("bloomRF cannot bind to its companion: " + text(error) + ".");
    }
  }

  private static void loadCompanion(byte[] soname, Path file) {
    byte[] error = load(soname, bytesOf(file));
    if (error != null) {
      throw new UnsatisfiedLinkError(text(error));
    }
  }

  private static byte[] companionFor(String buildId, byte[] library) throws IOException {
    Map<String, String> builds = new LinkedHashMap<>();
    text(resource("builds.txt"))
        .lines()
        .map(line -> line.split(" ", 2))
        .forEach(idAndName -> builds.put(idAndName[0], idAndName[1]));
    if (builds.containsKey(buildId)) {
      return resource(buildId + ".so");
    }
    throw unavailable(
        "bloomRF does not know this build of RocksDB "
            + RocksDB.rocksdbVersion()
            + ": "
            + text(library)
            + ", with "
            + (buildId.isEmpty() ? "no build id" : "the build id ")
            + buildId
            + ". This jar supports "
            + String.join(", ", builds.values())
            + ", on "
            + PLATFORM
            + ". In bloomRF's source, `scripts/java --add JAR` adds a build.");
  }

  /** Writes {@code name} over a string that {@code scripts/build-companions} has padded with _. */
  private static void fillIn(byte[] library, String start, byte[] name) {
    String content = new String(library, ISO_8859_1);
    int at = content.indexOf(start);
    if (at < 0 || at + name.length > content.indexOf(0, at)) {
      throw unavailable("bloomRF's companion has no room for the name " + text(name) + ".");
    }
    System.arraycopy(name, 0, library, at, name.length);
    library[at + name.length] = 0;
  }

  /** Returns where RocksDB unpacks its own library, and so where files may be run. */
  private static Path folder() {
    String named = System.getenv(FOLDER_VARIABLE);
    boolean isNamed = named != null && !named.isEmpty();
    return Path.of(isNamed ? named : System.getProperty("java.io.tmpdir")).toAbsolutePath();
  }

  /** A loaded library needs its file no longer, so a later kill leaves none behind. */
  private static void withFile(Path folder, byte[] library, Consumer<Path> load)
      throws IOException {
    Path file = Files.createTempFile(folder, "libbloomrf", ".so");
    try {
      load.accept(Files.write(file, library));
    } finally {
      Files.deleteIfExists(file);
    }
  }

  private static byte[] resource(String name) throws IOException {
    try (InputStream content = Linker.class.getResourceAsStream(name)) {
      if (content == null) {
        throw unavailable("bloomRF's jar lacks " + name + ". Was it shaded or relocated?");
      }
      return content.readAllBytes();
    }
  }

  /** Returns a path as the JVM gives it to the system. */
  private static byte[] bytesOf(Path file) {
    return file.toString()
        .getBytes(Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8")));
  }

  private static String text(byte[] bytes) {
    return new String(bytes, UTF_8);
  }

  private static String hex(byte[] bytes) {
    StringBuilder digits = new StringBuilder();
    for (byte each : bytes) {
      digits.append(String.format("%02x", each));
    }
    return digits.toString();
  }

  private static BloomRfUnavailableException unavailable(String message) {
    return new BloomRfUnavailableException(message, null);
  }

  private static native byte[] nameOfLibrary(long object);

  private static native byte[] buildIdOfLibrary(long object);

  private static native byte[] nameOfOtherRocksDb(long object);

  /** Returns null, or an error. */
  private static native byte[] load(byte[] soname, byte[] file);

  /** Returns null, or an error. */
  private static native byte[] bind(byte[] soname, long checksum, Class<?> natives);
}
