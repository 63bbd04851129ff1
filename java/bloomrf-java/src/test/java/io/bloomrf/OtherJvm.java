package io.bloomrf;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.rocksdb.RocksDB;

/** Runs a method of {@link Scenarios} in a new JVM. */
final class OtherJvm {
  private final Path folder;
  private final ProcessBuilder process = new ProcessBuilder().redirectErrorStream(true);
  private final List<String> flags = new ArrayList<>(List.of("-ea", "-Xshare:auto"));
  private List<Class<?>> classPath = List.of(Scenarios.class, BloomRf.class, RocksDB.class);

  /** The JVM's temporary files go to {@code tmp} in the folder. */
  OtherJvm(Path folder) throws Exception {
    this.folder = folder;
    process.environment().remove("ROCKSDB_SHAREDLIB_DIR");
    flags.add("-Djava.io.tmpdir=" + Files.createDirectories(folder.resolve("tmp")));
  }

  OtherJvm flags(String... more) {
    flags.addAll(List.of(more));
    return this;
  }

  OtherJvm variable(String name, Object value) {
    process.environment().put(name, value.toString());
    return this;
  }

  OtherJvm withoutTheJar() {
    classPath = List.of(Scenarios.class, RocksDB.class);
    return this;
  }

  /** Returns what it printed. It must end well. */
  String run(String scenario) throws Exception {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(flags);
    List<String> entries = new ArrayList<>();
    for (Class<?> type : classPath) {
      entries.add(Path.of(Scenarios.placeOf(type).toURI()).toString());
    }
    command.addAll(List.of("-cp", String.join(File.pathSeparator, entries)));
    command.addAll(List.of(Scenarios.class.getName(), scenario, folder.toString()));
    Path output = folder.resolve("output");
    process.command(command).directory(folder.toFile()).redirectOutput(output.toFile());
    Process running = process.start();
    try {
      assertTrue(running.waitFor(15, TimeUnit.MINUTES), "it hangs");
    } finally {
      running.destroyForcibly();
    }
    String printed = Files.readString(output);
    assertEquals(0, running.exitValue(), printed);
    try (Stream<Path> left = Files.list(folder.resolve("tmp"))) {
      assertEquals(List.of(), left.collect(Collectors.toList()));
    }
    return printed;
  }
}
