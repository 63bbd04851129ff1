package io.bloomrf.benchmark;

import java.io.Serializable;
import java.util.Arrays;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Has the jobs of one TaskManager take turns at the same events, so that the machine's drift falls
 * on all alike. The first turns fill the state. They are not timed, and all jobs take them at once.
 */
final class Turns {
  private static final Map<UUID, Turns> OF_THIS_PROCESS = new ConcurrentHashMap<>();

  /** What the jobs agree on. They have {@code filling} events, and then {@code timed} ones. */
  record Plan(UUID id, int jobs, long eventsPerTurn, long filling, long timed)
      implements Serializable {
    private static final int TIMED_CHECKPOINTS = 4;

    /** Checkpoints go by events and not by the clock, so that all jobs flush alike. */
    long turnsPerCheckpoint() {
      return timed / eventsPerTurn / TIMED_CHECKPOINTS;
    }

    long checkpoints() {
      return (events() / eventsPerTurn - 1) / turnsPerCheckpoint();
    }

    Turns turns() {
      return OF_THIS_PROCESS.computeIfAbsent(id, unused -> new Turns(this));
    }

    long events() {
      return filling + timed;
    }

    boolean isTimed(long turn) {
      return turn * eventsPerTurn >= filling;
    }
  }

  private final Plan plan;
  private final Background background = new Background();

  /** How many turns each job has ended. */
  private final long[] ended;

  /** When the present timed turn began. */
  private volatile long start;

  private Turns(Plan plan) {
    this.plan = plan;
    ended = new long[plan.jobs()];
  }

  /** Waits until a job may begin that turn. */
  synchronized void begin(int job, long turn) throws InterruptedException {
    while (ended[job] < turn || plan.isTimed(turn) && !isNext(job, turn)) {
      wait();
    }
    if (plan.isTimed(turn)) {
      // What the filling has left to do is no part of the first turn.
      if (job == 0 && !plan.isTimed(turn - 1)) {
        background.awaitRest();
      }
      start = System.nanoTime();
    }
  }

  /** Waits until all jobs have ended their last turn. */
  synchronized void awaitLast() throws InterruptedException {
    while (ended[plan.jobs() - 1] * plan.eventsPerTurn() < plan.events()) {
      wait();
    }
  }

  private boolean isNext(int job, long turn) {
    return Arrays.stream(ended).allMatch(count -> count >= turn)
        && (job == 0 || ended[job - 1] > turn);
  }

  long nanosOfTurn() {
    return System.nanoTime() - start;
  }

  /** Returns the processor time of a timed turn's flushes and compactions, for which it waits. */
  long end(int job, long turn) {
    long nanos = plan.isTimed(turn) ? background.awaitRest() : 0;
    synchronized (this) {
      ended[job]++;
      notifyAll();
    }
    return nanos;
  }
}
