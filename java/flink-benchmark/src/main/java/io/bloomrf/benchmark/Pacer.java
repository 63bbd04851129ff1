package io.bloomrf.benchmark;

import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * Lets the numbers of events through in their job's turns. An event's number is also its time, and
 * a watermark ends each turn.
 */
final class Pacer extends AbstractStreamOperator<Long>
    implements OneInputStreamOperator<Long, Long> {
  private static final long serialVersionUID = 1;

  private final Turns.Plan plan;
  private final int job;
  private final Rest rest;

  Pacer(Turns.Plan plan, int job, Rest rest) {
    this.plan = plan;
    this.job = job;
    this.rest = rest;
  }

  @Override
  public void processElement(StreamRecord<Long> record) throws Exception {
    long event = record.getValue();
    if (event % plan.eventsPerTurn() == 0) {
      long turn = event / plan.eventsPerTurn();
      if (turn > 0 && turn % plan.turnsPerCheckpoint() == 0) {
        // Its barrier leaves once this thread goes on.
        rest.startCheckpoint(getRuntimeContext().getJobInfo().getJobId());
      }
      plan.turns().begin(job, turn);
    }
    output.collect(record.replace(event, event));
    if ((event + 1) % plan.eventsPerTurn() == 0) {
      output.emitWatermark(new Watermark(event));
    }
    // The end of a job fires its timers and flushes its state, which no other's turn must pay for.
    if (event + 1 == plan.events()) {
      plan.turns().awaitLast();
    }
  }
}
