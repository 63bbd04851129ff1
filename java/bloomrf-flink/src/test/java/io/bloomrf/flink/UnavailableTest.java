package io.bloomrf.flink;

import static io.bloomrf.flink.maps.MapsJob.FILTER_BLOCK;
import static io.bloomrf.flink.maps.MapsJob.holds;
import static org.apache.flink.core.execution.SavepointFormatType.NATIVE;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Logger;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.rocksdb.RocksDB;

/** Where the filter cannot run. Each class of tests has a JVM of its own. */
class UnavailableTest {
  private static final Logger LOG = Logger.getLogger(Jobs.OURS);

  @TempDir Path folder;

  @BeforeAll
  static void pretendToBeOnArm() {
    RocksDB.loadLibrary();
    System.setProperty("os.arch", "aarch64");
  }

  @Test
  void warnsOnceAndIsFlinksOwnBackend() throws Exception {
    List<String> lines = new CopyOnWriteArrayList<>();
    LOG.setFilter(line -> lines.add(line.getLevel() + " " + line.getMessage()));
    new Jobs(Jobs.OURS).runToSavepoint(folder, NATIVE);
    assertFalse(holds(folder, FILTER_BLOCK));
    assertEquals(Map.of(), Gauges.HIGHEST);
    assertEquals(1, lines.size(), lines.toString());
    assertTrue(lines.get(0).matches("WARNING .*aarch64.*"), lines.get(0));
  }

  @Test
  void failsIfRequired() {
    Jobs jobs = new Jobs(Jobs.OURS, "bloomrf.required", "true");
    String said = Jobs.messagesOf(assertThrows(Exception.class, jobs::run));
    assertTrue(said.matches("(?s).*bloomrf.required is set[^\n]*aarch64.*"), said);
  }
}
