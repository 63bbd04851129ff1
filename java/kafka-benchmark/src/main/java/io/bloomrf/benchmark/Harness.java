package io.bloomrf.benchmark;

import io.bloomrf.benchmark.Application.Sizes;
import java.io.BufferedReader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import org.apache.kafka.common.utils.Utils;
import org.apache.kafka.streams.KafkaStreams;

/** Runs each job as Kafka ships and with the filter, and requires equal results. */
public final class Harness {
  private static final long PATIENCE_SECONDS = 900;
  private static final int PORTIONS = 8;

  private final Broker broker;
  private final Path folder;
  private final int events;
  private final Map<Job, Map<String, String>> expected = new EnumMap<>(Job.class);

  private Harness(Broker broker, Path folder, int events) {
    this.broker = broker;
    this.folder = folder;
    this.events = events;
  }

  /**
   * The arguments are the broker, a folder, the count of events, and {@code check} or {@code time}.
   */
  public static void main(String[] arguments) {
    try (Broker broker = new Broker(arguments[0])) {
      Harness harness = new Harness(broker, Path.of(arguments[1]), Integer.parseInt(arguments[2]));
      broker.createTopic(Job.INPUT);
      if (arguments[3].equals("check")) {
        harness.check();
      } else {
        harness.time();
      }
    } catch (Exception error) {
      error.printStackTrace();
      // The threads of a job would keep the JVM alive.
      Runtime.getRuntime().halt(1);
    }
  }

  /**
   * The jobs finish each portion of the events before they get the next. Otherwise the foreign-key
   * join could see all visits before its first order had come back through the broker, and so would
   * never seek in a file.
   */
  private void check() throws Exception {
    List<Pair> pairs = new ArrayList<>();
    for (Job job : Job.values()) {
      pairs.add(new Pair(job, Sizes.TINY, true, () -> {}, () -> {}));
    }
    for (int portion = 1; portion <= PORTIONS; portion++) {
      broker.writeEvents(events * portion / PORTIONS, events);
      for (Pair pair : pairs) {
        pair.awaitDone();
      }
    }
    for (Pair pair : pairs) {
      double spared = pair.finish();
      require(spared > 0, pair.job, "left no file unread");
      System.out.printf(
          "ok %s: %d equal rows, and %.0f%% of the reads of files spared%n",
          pair.job.title, expected.get(pair.job).size(), 100 * spared);
    }
    killAndRestore();
  }

  private void time() throws Exception {
    broker.writeEvents(events, events);
    System.out.println(
        "| topology | state | as shipped | bloomRF | speed | reads of files spared |");
    System.out.println("| --- | --- | --- | --- | --- | --- |");
    for (Job job : Job.values()) {
      for (Sizes sizes : List.of(Sizes.IN_MEMORY, Sizes.BEYOND_CACHE)) {
        Result result = compare(job, sizes, true);
        System.out.printf(
            Locale.ROOT,
            "| %s | %s | %,.0f | %,.0f | **%.2fx** | %.0f%% |%n",
            job.title,
            sizes.title,
            result.shipped,
            result.filtered,
            result.filtered / result.shipped,
            100 * result.sparedShare);
      }
      expected.clear();
    }
    Result noise = compare(Job.PREFIX_SCAN, Sizes.IN_MEMORY, false);
    System.out.printf(
        Locale.ROOT, "%nWith the filter on neither side: %.2fx%n", noise.filtered / noise.shipped);
  }

  /** The speeds of both sides, and how often a seek that came to a file left it unread. */
  private record Result(double shipped, double filtered, double sparedShare) {}

  private Result compare(Job job, Sizes sizes, boolean hasFilter) throws Exception {
    Turns turns = new Turns(events);
    Pair pair = new Pair(job, sizes, hasFilter, turns.side(0), turns.side(1));
    pair.awaitDone();
    return new Result(turns.side(0).speed(), turns.side(1).speed(), pair.finish());
  }

  /** A job that runs twice: as shipped, and with the filter. */
  private final class Pair {
    private final Job job;
    private final Application shipped;
    private final Application filtered;
    private final List<KafkaStreams> running = new ArrayList<>();

    /** Starts both. Each runs its {@code Runnable} before each event. */
    Pair(Job job, Sizes sizes, boolean hasFilter, Runnable ofShipped, Runnable ofFiltered)
        throws Exception {
      this.job = job;
      String run = "-" + job + "-" + sizes + "-" + hasFilter;
      shipped = new Application("first" + run, job, sizes, false);
      filtered = new Application("second" + run, job, sizes, hasFilter);
      broker.createTopic(shipped.output());
      broker.createTopic(filtered.output());
      running.add(shipped.create(broker.address, folder, false, ofShipped));
      running.add(filtered.create(broker.address, folder, false, ofFiltered));
      running.forEach(KafkaStreams::start);
    }

    void awaitDone() throws Exception {
      await(job, () -> broker.isDone(shipped.name()) && broker.isDone(filtered.name()));
    }

    /** Stops both, requires equal results, and returns the share of reads of files spared. */
    double finish() throws Exception {
      // Stores add to the setter's counts as they close, so those are of this pair alone.
      running.forEach(KafkaStreams::close);
      Map<String, String> rows = broker.table(shipped.output());
      require(!rows.isEmpty(), job, "has no results");
      require(
          rows.equals(broker.table(filtered.output())), job, "has other results with the filter");
      require(!filtered.hasFilter() || Setter.MET.get() > 0, job, "met no file under the filter");
      expected.put(job, rows);
      for (Application each : List.of(shipped, filtered)) {
        broker.deleteTopicsOf(each.name());
        Utils.delete(folder.resolve(each.name()).toFile());
      }
      return 1.0 * Setter.UNREAD.getAndSet(0) / Setter.MET.getAndSet(0);
    }
  }

  /** The second process has an empty folder, so all of its state comes from the changelogs. */
  private void killAndRestore() throws Exception {
    for (Job job : Job.values()) {
      broker.createTopic(Victim.application(job).output());
    }
    Process killed = startVictim("killed", events / 2);
    try (BufferedReader lines = killed.inputReader()) {
      for (Job job : Job.values()) {
        require(lines.readLine() != null, job, "ended before it could be killed");
      }
      killed.destroyForcibly().waitFor();
    }
    Process heir = startVictim("restored", events + 1);
    for (Job job : Job.values()) {
      String output = Victim.application(job).output();
      await(job, () -> !heir.isAlive() || broker.table(output).equals(expected.get(job)));
    }
    heir.getOutputStream().close();
    List<String> reports = heir.inputReader().lines().toList();
    for (Job job : Job.values()) {
      require(heir.waitFor() == 0, job, "failed after the kill");
      Map<String, String> rows = broker.table(Victim.application(job).output());
      require(rows.equals(expected.get(job)), job, "has other results after the kill");
      String[] counts = reports.get(job.ordinal()).split(" ");
      require(Long.parseLong(counts[0]) > 0, job, "restored nothing");
      require(Long.parseLong(counts[1]) > 0, job, "left no file unread after the kill");
      System.out.printf("ok %s: equal after a kill, with %s rows restored%n", job.title, counts[0]);
    }
  }

  /** It ends with this process, since its standard input does. */
  private Process startVictim(String state, int slowFrom) throws Exception {
    return new ProcessBuilder(
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            "-cp",
            System.getProperty("java.class.path"),
            "-Djava.io.tmpdir=" + folder,
            Victim.class.getName(),
            broker.address,
            folder.resolve(state).toString(),
            Integer.toString(slowFrom))
        .redirectError(ProcessBuilder.Redirect.INHERIT)
        .start();
  }

  private static void await(Job job, Callable<Boolean> condition) throws Exception {
    for (long start = System.nanoTime(); !condition.call(); Thread.sleep(1000)) {
      long seconds = (System.nanoTime() - start) / 1_000_000_000;
      require(seconds < PATIENCE_SECONDS, job, "has not reached its results in time");
    }
  }

  private static void require(boolean holds, Job job, String otherwise) {
    if (!holds) {
      throw new IllegalStateException("the job \"" + job.title + "\" " + otherwise);
    }
  }
}
