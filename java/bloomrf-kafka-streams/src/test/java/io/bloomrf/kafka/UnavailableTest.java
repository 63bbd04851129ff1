package io.bloomrf.kafka;

import static io.bloomrf.kafka.BloomRfConfigSetterTest.rootOf;
import static io.bloomrf.kafka.BloomRfConfigSetterTest.start;
import static io.bloomrf.kafka.BloomRfConfigSetterTest.storedOptions;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.bloomrf.BloomRfUnavailableException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.rocksdb.RocksDB;

/** Where the filter cannot run. Each class of tests has a JVM of its own. */
class UnavailableTest {
  @TempDir Path folder;

  @BeforeAll
  static void pretendToBeOnArm() {
    RocksDB.loadLibrary();
    System.setProperty("os.arch", "aarch64");
  }

  @Test
  void warnsOnceAndKeepsKafkasFilter() throws Exception {
    List<String> lines = BloomRfConfigSetterTest.listenToTheLog();
    for (int store = 0; store < 2; store++) {
      try (var driver = start(folder, BloomRfConfigSetter.class, Map.of())) {
        driver.getKeyValueStore("store").put("key", "value");
        assertTrue(storedOptions(folder).contains("bloomfilter"));
      }
    }
    assertEquals(1, lines.size(), lines.toString());
    assertTrue(lines.get(0).matches("WARNING .*aarch64.*"), lines.get(0));
  }

  @Test
  void failsIfRequired() {
    Map<String, String> more = Map.of("bloomrf.required", "true");
    Exception error =
        assertThrows(Exception.class, () -> start(folder, BloomRfConfigSetter.class, more));
    assertEquals(BloomRfUnavailableException.class, rootOf(error).getClass());
  }
}
