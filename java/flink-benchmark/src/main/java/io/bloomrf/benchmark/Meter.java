package io.bloomrf.benchmark;

import java.lang.management.ManagementFactory;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * Ends a job. It is chained to the operator that has the state, adds up the hashes of that one's
 * results, and times their common thread. The figures are the job's accumulators.
 */
final class Meter extends AbstractStreamOperator<Long>
    implements OneInputStreamOperator<Long, Long> {
  static final String DIGEST = "digest";
  static final String TASK_NANOS = "task";
  static final String BACKGROUND_NANOS = "background";
  static final String WALL_NANOS = "wall";

  private static final long serialVersionUID = 1;

  private final Turns.Plan plan;
  private final int job;

  private long digest;
  private long turn;
  private long threadNanosBefore;

  Meter(Turns.Plan plan, int job) {
    this.plan = plan;
    this.job = job;
  }

  @Override
  public void open() {
    if (getContainingTask().getConfiguration().getStateKeySerializer(getUserCodeClassloader())
        == null) {
      throw new IllegalStateException("the meter is not in the task that has the state");
    }
  }

  @Override
  public void processElement(StreamRecord<Long> hash) {
    digest += hash.getValue();
  }

  @Override
  public void processWatermark(Watermark mark) {
    if (turn * plan.eventsPerTurn() == plan.events()) {
      return;
    }
    Turns turns = plan.turns();
    if (plan.isTimed(turn)) {
      add(WALL_NANOS, turns.nanosOfTurn());
      add(TASK_NANOS, threadNanos() - threadNanosBefore);
    }
    add(BACKGROUND_NANOS, turns.end(job, turn++));
    threadNanosBefore = threadNanos();
  }

  @Override
  public void finish() {
    add(DIGEST, digest);
  }

  private void add(String accumulator, long value) {
    getRuntimeContext().getLongCounter(accumulator).add(value);
  }

  private static long threadNanos() {
    return ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime();
  }
}
