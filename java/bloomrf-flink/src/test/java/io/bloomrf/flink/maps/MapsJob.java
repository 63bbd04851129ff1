package io.bloomrf.flink.maps;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * A job that uses map state in every way, and whose result depends on each entry that it reads. The
 * result is the same at any parallelism, and after any restore.
 */
public final class MapsJob {
  /** How the filter's block in an SST file starts. */
  public static final String FILTER_BLOCK = "bRF±";

  /** Flink's option. */
  public static final String FROM_SAVEPOINT = "execution.state-recovery.path";

  private static final long EVENTS = 60_000;

  /** The accumulators: a hash of all that was read, and how many entries that was. */
  static final String DIGEST = "digest";

  static final String ENTRIES = "entries";

  /** And the events since the job was restored, which are no part of its result. */
  private static final String SENT = "sent";

  private MapsJob() {}

  /** Runs it to its end, with these options of Flink's, and returns its result. */
  public static Map<String, Object> run(Map<String, String> options) throws Exception {
    JobClient client = start(options, EVENTS, null);
    Map<String, Object> result = resultOf(client);
    long sent = client.getJobExecutionResult().get().getAccumulatorResult(SENT);
    if (sent < EVENTS != options.containsKey(FROM_SAVEPOINT)) {
      throw new IllegalStateException("the job has run " + sent + " events with " + options);
    }
    return result;
  }

  /** Runs that share of it. Its first attempt crawls from there on, and takes minutes to end. */
  public static JobClient runPart(Map<String, String> options, double share) throws Exception {
    Path signal = Files.createTempFile("bloomrf-maps", null);
    try {
      JobClient client = start(options, (long) (share * EVENTS), signal.toString());
      long deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(2);
      while (Files.exists(signal)) {
        if (System.nanoTime() > deadline) {
          client.cancel();
          throw new IllegalStateException("the job did not get that far");
        }
        Thread.sleep(20);
      }
      return client;
    } finally {
      Files.deleteIfExists(signal);
    }
  }

  /** Waits for its end. */
  public static Map<String, Object> resultOf(JobClient client) throws Exception {
    var job = client.getJobExecutionResult().get(3, TimeUnit.MINUTES);
    Map<String, Object> result = new HashMap<>(job.getAllAccumulatorResults());
    result.remove(SENT);
    if ((Long) result.get(ENTRIES) < 2 * EVENTS) {
      throw new IllegalStateException("the job has read too little: " + result);
    }
    return result;
  }

  /** Says whether any file under {@code folder} holds {@code text}. */
  public static boolean holds(Path folder, String text) throws IOException {
    try (Stream<Path> paths = Files.walk(folder)) {
      for (Path file : paths.filter(Files::isRegularFile).collect(Collectors.toList())) {
        if (Files.readString(file, ISO_8859_1).contains(text)) {
          return true;
        }
      }
    }
    return false;
  }

  private static JobClient start(Map<String, String> options, long brakeAt, String signal)
      throws Exception {
    var job = new StreamExecutionEnvironment(Configuration.fromMap(options));
    var events = job.fromSequence(0, EVENTS - 1).uid("events").setParallelism(1);
    Chaining.append(events, "brake", new Brake(brakeAt))
        .keyBy(MapsJob::keyOf, Types.STRING)
        .transform("maps", Types.LONG, new MapsOperator())
        .uid("maps")
        .transform("signal", Types.LONG, new Signal(signal))
        .uid("signal")
        .setParallelism(1);
    return job.executeAsync();
  }

  /** A few keys are busy, and get maps of hundreds of entries. Most come once or twice. */
  private static String keyOf(long event) {
    SplittableRandom dice = new SplittableRandom(~event);
    int id = dice.nextInt(dice.nextInt(8) == 0 ? 4 : 30_000);
    return "user" + "ÿ".repeat(id % 3) + id * 7919L;
  }

  /** From the event {@code start} on, it slows the first attempt down, and sends watermarks. */
  private static final class Brake extends AbstractStreamOperator<Long>
      implements OneInputStreamOperator<Long, Long> {
    private static final long serialVersionUID = 1;
    private final long start;

    Brake(long start) {
      this.start = start;
    }

    @Override
    public void processElement(StreamRecord<Long> event) throws InterruptedException {
      if (event.getValue() >= start && getRuntimeContext().getTaskInfo().getAttemptNumber() == 0) {
        output.emitWatermark(new Watermark(event.getValue()));
        Thread.sleep(10);
      }
      getRuntimeContext().getLongCounter(SENT).add(1L);
      output.collect(event);
    }
  }

  /** Deletes a file, unless that is null, once a watermark has come through all tasks. */
  private static final class Signal extends AbstractStreamOperator<Long>
      implements OneInputStreamOperator<Long, Long> {
    private static final long serialVersionUID = 1;
    private final String file;

    Signal(String file) {
      this.file = file;
    }

    @Override
    public void processElement(StreamRecord<Long> none) {}

    @Override
    public void processWatermark(Watermark mark) throws IOException {
      if (file != null) {
        Files.deleteIfExists(Path.of(file));
      }
    }
  }
}
