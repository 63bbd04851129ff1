package io.bloomrf.flink;

import java.util.SplittableRandom;
import java.util.concurrent.Semaphore;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * A job that uses map state in every way, and whose result depends on each entry that it reads.
 * The result is the same at any parallelism, and after any restore.
 */
final class MapsJob {
  static final long EVENTS = 60_000;

  /** The accumulators: a hash of all that was read, and how many entries that was. */
  static final String DIGEST = "digest";

  static final String ENTRIES = "entries";

  /** Gains permits once a held job in this JVM has reached its middle. */
  static final Semaphore HELD = new Semaphore(0);

  private MapsJob() {}

  /** With {@code isHeld}, the first attempt crawls from its middle on, and takes minutes to end. */
  static void addTo(StreamExecutionEnvironment job, boolean isHeld) {
    job.fromSequence(0, EVENTS - 1)
        .uid("events")
        .setParallelism(1)
        .map(new Brake(isHeld))
        .uid("brake")
        .setParallelism(1)
        .keyBy(MapsJob::keyOf, Types.STRING)
        .transform("maps", Types.LONG, new MapsOperator())
        .uid("maps");
  }

  /** A few keys are busy, and get maps of hundreds of entries. Most come once or twice. */
  private static String keyOf(long event) {
    SplittableRandom dice = new SplittableRandom(~event);
    int id = dice.nextInt(dice.nextInt(8) == 0 ? 4 : 30_000);
    return "user" + "ÿ".repeat(id % 3) + id * 7919L;
  }

  private static final class Brake extends RichMapFunction<Long, Long> {
    private static final long serialVersionUID = 1;
    private final boolean isHeld;

    Brake(boolean isHeld) {
      this.isHeld = isHeld;
    }

    @Override
    public Long map(Long event) throws InterruptedException {
      boolean isFirstAttempt = getRuntimeContext().getTaskInfo().getAttemptNumber() == 0;
      if (isHeld && isFirstAttempt && event >= EVENTS / 2) {
        HELD.release();
        Thread.sleep(10);
      }
      return event;
    }
  }
}
