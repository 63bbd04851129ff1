package io.bloomrf.benchmark;

import io.bloomrf.flink.Tuning;
import io.bloomrf.flink.maps.Chaining;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.apache.flink.api.common.JobExecutionResult;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.concurrent.FutureUtils;

/**
 * Times workloads, and prints a table. Each {@link Variant} is a job with a slot of its own. They
 * share one TaskManager, and so the same compiled code, and take {@link Turns}.
 *
 * @param debian holds what {@code apt-cache dumpavail} prints
 * @param isOnDisk whether the state is five times the managed memory, or fits in it
 */
record Speeds(Installation flink, Path debian, boolean isOnDisk) {
  private static final int DISK_MEGABYTES = 32;

  /**
   * That memory is a quarter of a small slot's, so files are a quarter of Flink's 64 MB too. A
   * larger file's index would not stay in Flink's own cache.
   */
  private static final String DISK_FILE_SIZE = "16mb";

  /** About what an event takes in a file, beside its extra text. */
  private static final int ROW_BYTES = 70;

  void print(List<Workload> workloads) throws Exception {
    System.out.print("| job | state, MB | Bloom, records/s |");
    others().forEach(variant -> System.out.print(" " + variant.title + " |"));
    System.out.println(" with compactions |");
    System.out.println("|" + " --- |".repeat(others().size() + 4));
    for (Workload workload : workloads) {
      printRow(workload);
    }
  }

  private static List<Variant> others() {
    return Arrays.stream(Variant.values()).filter(variant -> variant != Variant.BLOOM).toList();
  }

  private int extraBytes(Workload workload) {
    return !isOnDisk ? 60 : workload == Workload.DEBIAN ? Integer.MAX_VALUE : 400;
  }

  private Turns.Plan plan(Workload workload, int jobs) throws IOException {
    // Short turns even out the machine's drift, but each adds some milliseconds to the wall time.
    long timedTurns = isOnDisk ? 20 : 100;
    long eventsPerTurn = isOnDisk ? 2_500 : 4_000;
    long timed = timedTurns * eventsPerTurn;
    double diskRows = 5.0 * (DISK_MEGABYTES << 20) / (ROW_BYTES + (long) extraBytes(workload));
    long filling = isOnDisk ? (long) (diskRows / workload.kept) - timed : timed;
    if (workload == Workload.DEBIAN) {
      int events = Debian.eventsIn(debian);
      eventsPerTurn = isOnDisk ? eventsPerTurn : events / (2 * timedTurns);
      timed = timedTurns * eventsPerTurn;
      filling = events - timed;
    }
    return new Turns.Plan(
        UUID.randomUUID(), jobs, eventsPerTurn, filling / eventsPerTurn * eventsPerTurn, timed);
  }

  private void printRow(Workload workload) throws Exception {
    var variants = Arrays.stream(Variant.values()).filter(each -> each.suits(workload)).toList();
    Turns.Plan plan = plan(workload, variants.size());
    int megabytes = isOnDisk ? DISK_MEGABYTES : workload == Workload.TOP_N ? 128 : 512;
    Map<Variant, JobExecutionResult> results;
    long stateBytes;
    try (Cluster cluster = flink.startWithJar(Cluster.withSlots(variants.size(), megabytes))) {
      cluster.addTaskManagers(1);
      results = run(cluster, workload, variants, plan);
      check(cluster.rest, results.values(), plan);
      var checkpoints = cluster.rest.checkpoints(results.get(Variant.BLOOM).getJobID());
      stateBytes = checkpoints.at("/summary/state_size/max").asLong();
    }
    String clock = isOnDisk ? Meter.WALL_NANOS : Meter.TASK_NANOS;
    double rate = 1e9 * plan.timed() / sum(results.get(Variant.BLOOM), clock);
    System.out.printf("| %s | %d | %,.0f |", workload.title, stateBytes >> 20, rate);
    others().forEach(variant -> printSpeed(results, variant, clock));
    printSpeed(results, Variant.BLOOMRF, clock, Meter.BACKGROUND_NANOS);
    System.out.println();
  }

  private Map<Variant, JobExecutionResult> run(
      Cluster cluster, Workload workload, List<Variant> variants, Turns.Plan plan)
      throws Exception {
    List<CompletableFuture<JobExecutionResult>> jobs = new ArrayList<>();
    for (Variant variant : variants) {
      jobs.add(start(cluster, workload, variant, plan, jobs.size()).getJobExecutionResult());
    }
    // Unlike `allOf`, it ends with the first job that fails, for whose turn the others would wait.
    FutureUtils.waitForAll(jobs).get(30, TimeUnit.MINUTES);
    Map<Variant, JobExecutionResult> results = new EnumMap<>(Variant.class);
    variants.forEach(variant -> results.put(variant, jobs.get(results.size()).join()));
    return results;
  }

  /** All jobs must have had the same results, and have taken all their checkpoints. */
  private static void check(Rest rest, Collection<JobExecutionResult> jobs, Turns.Plan plan)
      throws IOException {
    long digest = sum(jobs.iterator().next(), Meter.DIGEST);
    for (JobExecutionResult job : jobs) {
      if (digest == 0 || sum(job, Meter.DIGEST) != digest) {
        throw new IllegalStateException("the results differ, or there are none: " + jobs);
      }
      var counts = rest.checkpoints(job.getJobID()).path("counts");
      if (counts.path("completed").asLong() < plan.checkpoints()) {
        throw new IllegalStateException("a job has missed checkpoints: " + counts);
      }
    }
  }

  private JobClient start(
      Cluster cluster, Workload workload, Variant variant, Turns.Plan plan, int place)
      throws Exception {
    Map<String, String> options = cluster.clientOptions();
    options.putAll(variant.options(workload));
    options.put("state.backend.rocksdb.options-factory", Tuning.class.getName());
    options.put(Tuning.IS_DIRECT.key(), Boolean.toString(isOnDisk));
    if (isOnDisk) {
      options.put("state.backend.rocksdb.compaction.level.target-file-size-base", DISK_FILE_SIZE);
    }
    // The pacer starts the checkpoints.
    options.put("execution.checkpointing.interval", "1000 d");
    options.put("execution.checkpointing.min-pause", "0 s");
    options.put("execution.buffer-timeout.interval", "5 ms");
    options.put("pipeline.object-reuse", "true");
    var job = new StreamExecutionEnvironment(Configuration.fromMap(options));
    job.setParallelism(1);
    DataStream<Long> numbers = job.fromSequence(0, plan.events() - 1);
    numbers = Chaining.append(numbers, "pacer", new Pacer(plan, place, cluster.rest));
    DataStream<Long> hashes = workload.on(numbers, plan, extraBytes(workload), debian);
    Chaining.append(hashes, "meter", new Meter(plan, place));
    return job.executeAsync(workload.title + ", " + variant.title);
  }

  /** Prints a variant's speed beside Bloom's, by the sum of some clocks, if it has run. */
  private static void printSpeed(
      Map<Variant, JobExecutionResult> results, Variant variant, String... clocks) {
    if (results.containsKey(variant)) {
      double blooms = sum(results.get(Variant.BLOOM), clocks);
      System.out.printf(" %.2f", blooms / sum(results.get(variant), clocks));
    }
    System.out.print(" |");
  }

  private static long sum(JobExecutionResult job, String... accumulators) {
    return Arrays.stream(accumulators).mapToLong(job::<Long>getAccumulatorResult).sum();
  }
}
