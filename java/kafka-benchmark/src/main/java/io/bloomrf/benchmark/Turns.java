package io.bloomrf.benchmark;

import java.lang.management.ManagementFactory;
import java.util.concurrent.Semaphore;

/**
 * Has two applications take turns at the same events, so that the machine's drift falls on both
 * alike, and adds up the processor time of each. That is the time of its stream thread, and that of
 * RocksDB's flushes and compactions, for which each turn waits. The first tenth of the events is
 * not timed, since the JVM compiles the code that both share meanwhile.
 */
final class Turns {
  private static final int EVENTS_PER_TURN = 10_000;

  private final int events;
  private final Side[] sides = {new Side(0), new Side(1)};

  /** Only the side whose turn it is uses this. */
  private final Background background = new Background();

  Turns(int events) {
    this.events = events;
    sides[0].turn.release();
  }

  private int timedEvents() {
    return events - events / 10;
  }

  Side side(int number) {
    return sides[number];
  }

  /** Runs before each event of one application. */
  final class Side implements Runnable {
    private final int number;
    private final Semaphore turn = new Semaphore(0);
    private int seen;
    private volatile long threadId;
    private volatile long nanos;

    private Side(int number) {
      this.number = number;
    }

    @Override
    public void run() {
      threadId = Thread.currentThread().getId();
      if (seen == events - timedEvents()) {
        nanos = -threadNanos();
      }
      if (seen % EVENTS_PER_TURN == 0) {
        turn.acquireUninterruptibly();
      }
      if (++seen % EVENTS_PER_TURN == 0 || seen == events) {
        endTurn();
      }
    }

    /** Returns its events for each second so far. The stream thread must still be alive. */
    double speed() {
      return 1e9 * timedEvents() / (nanos + threadNanos());
    }

    private void endTurn() {
      long waitingSince = threadNanos();
      nanos += background.awaitRest() - (threadNanos() - waitingSince);
      sides[1 - number].turn.release();
    }

    private long threadNanos() {
      return ManagementFactory.getThreadMXBean().getThreadCpuTime(threadId);
    }
  }
}
