package io.bloomrf.flink;

import static io.bloomrf.flink.Jobs.FLINKS;
import static io.bloomrf.flink.Jobs.OPTIONS_FACTORY;
import static io.bloomrf.flink.Jobs.OURS;
import static io.bloomrf.flink.Jobs.PARALLELISM;
import static io.bloomrf.flink.maps.MapsJob.FILTER_BLOCK;
import static io.bloomrf.flink.maps.MapsJob.FROM_SAVEPOINT;
import static io.bloomrf.flink.maps.MapsJob.holds;
import static org.apache.flink.core.execution.SavepointFormatType.CANONICAL;
import static org.apache.flink.core.execution.SavepointFormatType.NATIVE;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.file.Path;
import java.util.Collection;
import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.ReadOptions;

/** Each job must give the result that it gives on Flink's own backend. */
class BackendTest {
  private static final String PARTITIONED_FILTER = "partitionedfilter.";

  private static Map<String, Object> expected;

  @TempDir Path folder;

  @BeforeAll
  static void runAsShipped() throws Exception {
    expected = new Jobs(FLINKS).run();
  }

  private static void assertSkipped() {
    Map<String, Long> counts = Gauges.HIGHEST;
    // Only scans that cross maps, such as those of timers, defer files.
    assertTrue(counts.get("skipped") > 50 * counts.get("deferred") + 1000, counts.toString());
  }

  @Test
  void scansSkipFiles() throws Exception {
    assertEquals(expected, new Jobs(OURS).run());
    assertSkipped();
  }

  @Test
  void unmanagedMemoryAndTimersOnTheHeap() throws Exception {
    String unmanaged = "state.backend.rocksdb.memory.managed";
    String timers = "state.backend.rocksdb.timer-service.factory";
    assertEquals(expected, new Jobs(OURS, unmanaged, "false", timers, "HEAP").run());
    assertSkipped();
  }

  @Test
  void nativeSavepointMovesToFlinksBackendAndToThreeTasks() throws Exception {
    String savepoint = new Jobs(OURS).runToSavepoint(folder, NATIVE);
    assertTrue(holds(folder, FILTER_BLOCK));
    assertEquals(expected, new Jobs(FLINKS, FROM_SAVEPOINT, savepoint, PARALLELISM, "3").run());
    String ingest = "state.backend.rocksdb.use-ingest-db-restore-mode";
    Jobs ours = new Jobs(OURS, FROM_SAVEPOINT, savepoint, PARALLELISM, "1", ingest, "true");
    assertEquals(expected, ours.run());
  }

  @Test
  void nativeSavepointMovesFromFlinksBackendAndFromThreeTasks() throws Exception {
    String savepoint = new Jobs(FLINKS, PARALLELISM, "3").runToSavepoint(folder, NATIVE);
    assertFalse(holds(folder, FILTER_BLOCK));
    assertEquals(expected, new Jobs(OURS, FROM_SAVEPOINT, savepoint).run());
  }

  @Test
  void canonicalSavepointMovesToFlinksBackend() throws Exception {
    String savepoint = new Jobs(OURS).runToSavepoint(folder, CANONICAL);
    assertEquals(expected, new Jobs(FLINKS, FROM_SAVEPOINT, savepoint).run());
    assertEquals(expected, new Jobs(OURS, FROM_SAVEPOINT, savepoint, PARALLELISM, "3").run());
  }

  @Test
  void theUsersOptionsFactoryStillApplies() throws Exception {
    new Jobs(OURS, OPTIONS_FACTORY, Users.class.getName()).runToSavepoint(folder, NATIVE);
    assertTrue(holds(folder, "block_size=1234") && holds(folder, FILTER_BLOCK));
    assertEquals(expected, new Jobs(OURS, OPTIONS_FACTORY, Users.class.getName()).run());
  }

  @Test
  void ourOptionsFactoryGivesTheFilterAlone() throws Exception {
    String name = BloomRfOptionsFactory.class.getName();
    Jobs jobs = new Jobs(FLINKS, OPTIONS_FACTORY, name, "bloomrf.settings", "bits_per_key=17");
    String savepoint = jobs.runToSavepoint(folder, NATIVE);
    assertTrue(holds(folder, FILTER_BLOCK));
    // The OPTIONS files of RocksDB 6.20 have no settings of a filter.
    assertTrue(holds(folder, "bits_per_key=17") || holds(folder, "rocksdb_version=6.20"));
    Jobs restored = new Jobs(FLINKS, OPTIONS_FACTORY, name, FROM_SAVEPOINT, savepoint);
    assertEquals(expected, restored.run());
  }

  @Test
  void theSlotsCacheHasLargeShards() throws Exception {
    String memory = "state.backend.rocksdb.memory.fixed-per-slot";
    String logs = "state.backend.rocksdb.log.dir";
    new Jobs(OURS, memory, "200m", logs, folder.toString()).runToSavepoint(folder, NATIVE);
    assertTrue(holds(folder, "num_shard_bits : 2"));
    assertFalse(holds(folder, PARTITIONED_FILTER));
  }

  @Test
  void filesArePartitionedWhereMemoryIsShortUnlessTheUserHasChosen() throws Exception {
    Jobs jobs = new Jobs(OURS, "bloomrf.settings", "partition_share=0");
    String savepoint = jobs.runToSavepoint(folder, NATIVE);
    assertTrue(holds(folder, PARTITIONED_FILTER));
    assertEquals(expected, new Jobs(FLINKS, FROM_SAVEPOINT, savepoint).run());
    assertEquals(expected, new Jobs(OURS, FROM_SAVEPOINT, savepoint, PARALLELISM, "3").run());
    assertEquals(expected, jobs.run());
    assertSkipped();

    assertTrue(SlotCache.settings(new Configuration()).contains("partition_share"));
    var chosen = Map.of("state.backend.rocksdb.memory.partitioned-index-filters", "false");
    assertFalse(SlotCache.settings(Configuration.fromMap(chosen)).contains("partition_share"));
  }

  @Test
  void wrongSettingIsNamed() {
    Jobs jobs = new Jobs(OURS, "bloomrf.settings", "bits=3");
    String said = Jobs.messagesOf(assertThrows(Exception.class, jobs::run));
    assertTrue(said.matches("(?s).*bloomrf.settings: [^\n]*bits.*"), said);
  }

  /** Replaces the table options, and gives all tasks the same read options. */
  @SuppressWarnings("deprecation")
  public static final class Users
      implements org.apache.flink.contrib.streaming.state.RocksDBOptionsFactory {
    private static final long serialVersionUID = 1;
    private static final ReadOptions SHARED = new ReadOptions();

    @Override
    public DBOptions createDBOptions(DBOptions options, Collection<AutoCloseable> toClose) {
      return options;
    }

    @Override
    public ColumnFamilyOptions createColumnOptions(
        ColumnFamilyOptions options, Collection<AutoCloseable> toClose) {
      return options.setTableFormatConfig(new BlockBasedTableConfig().setBlockSize(1234));
    }

    @Override
    public ReadOptions createReadOptions(ReadOptions options, Collection<AutoCloseable> toClose) {
      return SHARED;
    }
  }
}
