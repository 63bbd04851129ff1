package io.bloomrf.benchmark;

import static org.apache.flink.core.execution.SavepointFormatType.CANONICAL;
import static org.apache.flink.core.execution.SavepointFormatType.NATIVE;

import io.bloomrf.flink.maps.MapsJob;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.apache.flink.core.execution.JobClient;

/**
 * Puts {@link MapsJob} through kills, rescalings and savepoints on two TaskManagers. Its result
 * must always be the one that it has on a cluster without our jar.
 */
final class Checks {
  private final Installation flink;
  private Map<String, Object> expected;

  private Checks(Installation flink) {
    this.flink = flink;
  }

  static void run(Installation flink) throws Exception {
    new Checks(flink).run();
  }

  private void run() throws Exception {
    String[] flinks;
    try (Cluster shipped = flink.startAsShipped(clusterOptions())) {
      shipped.addTaskManagers(2);
      expected = MapsJob.run(options(shipped, 2, null));
      flinks = saveInBothFormats(shipped, false);
    }
    String[] ours;
    try (Cluster cluster = flink.startWithJar(clusterOptions())) {
      cluster.addTaskManagers(2);
      check("a run from start to end", MapsJob.run(options(cluster, 2, null)));
      restoreBothFormats("taken without the jar and restored with it", cluster, flinks);
      ours = saveInBothFormats(cluster, true);
      String ofThree = stop(MapsJob.runPart(options(cluster, 3, ours[0]), 0.75), true);
      check("from 2 tasks to 3, and back", MapsJob.run(options(cluster, 2, ofThree)));
      check("a savepoint under Flink's changelog backend", runWithChangelog(cluster));
      check("a TaskManager killed, and an incremental checkpoint restored", runWithKill(cluster));
    }
    try (Cluster shipped = flink.startAsShipped(clusterOptions())) {
      shipped.addTaskManagers(2);
      restoreBothFormats("taken with the jar and restored without it", shipped, ours);
    }
  }

  private static Map<String, String> clusterOptions() {
    Map<String, String> options = Cluster.withSlots(2, 128);
    // The state then lies in many files.
    options.put("state.backend.rocksdb.writebuffer.size", "128kb");
    options.put("heartbeat.interval", "500 ms");
    // The REST interface then answers with fresh facts.
    options.put("web.refresh-interval", "1 ms");
    return options;
  }

  /** {@code savepoint} may be null. */
  private static Map<String, String> options(Cluster cluster, int tasks, String savepoint) {
    Map<String, String> options = cluster.clientOptions();
    options.put("parallelism.default", Integer.toString(tasks));
    if (savepoint != null) {
      options.put(MapsJob.FROM_SAVEPOINT, savepoint);
    }
    return options;
  }

  /** Returns the paths of a native savepoint and of a canonical one. */
  private String[] saveInBothFormats(Cluster cluster, boolean hasJar) throws Exception {
    JobClient job = MapsJob.runPart(options(cluster, 2, null), 0.5);
    String canonical = job.triggerSavepoint(savepoints(), CANONICAL).get(2, TimeUnit.MINUTES);
    return new String[] {stop(job, hasJar), canonical};
  }

  private String savepoints() {
    return flink.work().resolve("savepoints").toUri().toString();
  }

  /** Returns the path of a native savepoint. */
  private String stop(JobClient job, boolean hasJar) throws Exception {
    String path = job.stopWithSavepoint(false, savepoints(), NATIVE).get(2, TimeUnit.MINUTES);
    Path folder = Path.of(new org.apache.flink.core.fs.Path(path).getPath());
    boolean hasFilters = MapsJob.holds(folder, MapsJob.FILTER_BLOCK);
    require(hasFilters == hasJar, "a savepoint has our filters if the cluster has our jar");
    return path;
  }

  private void restoreBothFormats(String how, Cluster cluster, String[] paths) throws Exception {
    check("a native savepoint " + how, MapsJob.run(options(cluster, 2, paths[0])));
    check("a canonical savepoint " + how, MapsJob.run(options(cluster, 2, paths[1])));
  }

  private Map<String, Object> runWithChangelog(Cluster cluster) throws Exception {
    Map<String, String> options = options(cluster, 2, null);
    options.put("state.changelog.enabled", "true");
    options.put("execution.checkpointing.interval", "1 d");
    JobClient job = MapsJob.runPart(options, 0.5);
    require(cluster.rest.hasChangelog(job.getJobID()), "the changelog is on");
    cluster.rest.takeCheckpoint(job.getJobID());
    String path = job.stopWithSavepoint(false, savepoints(), CANONICAL).get(2, TimeUnit.MINUTES);
    options.put(MapsJob.FROM_SAVEPOINT, path);
    // Flink's changelog restores in no other mode.
    options.put("execution.state-recovery.claim-mode", "CLAIM");
    return MapsJob.run(options);
  }

  /** Three tasks need both TaskManagers. */
  private static Map<String, Object> runWithKill(Cluster cluster) throws Exception {
    Map<String, String> options = options(cluster, 3, null);
    options.put("execution.checkpointing.interval", "1 d");
    options.put("restart-strategy.type", "fixed-delay");
    options.put("restart-strategy.fixed-delay.attempts", "20");
    JobClient job = MapsJob.runPart(options, 0.5);
    cluster.rest.takeCheckpoint(job.getJobID());
    cluster.rest.takeCheckpoint(job.getJobID());
    var last = cluster.rest.checkpoints(job.getJobID()).at("/latest/completed");
    require(
        last.path("checkpointed_size").asLong() < last.path("state_size").asLong(),
        "a checkpoint is incremental");
    cluster.killTaskManager();
    cluster.addTaskManagers(1);
    Map<String, Object> result = MapsJob.resultOf(job);
    var restored = cluster.rest.checkpoints(job.getJobID()).at("/latest/restored/id");
    require(restored.asLong() >= last.path("id").asLong(), "the job restores that checkpoint");
    return result;
  }

  private void check(String what, Map<String, Object> result) {
    require(expected.equals(result), what + " gives " + expected + ", and not " + result);
    System.out.println("ok " + what);
  }

  private static void require(boolean holds, String what) {
    if (!holds) {
      throw new IllegalStateException("it was expected that " + what);
    }
  }
}
