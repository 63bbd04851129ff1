package io.bloomrf.benchmark;

import io.bloomrf.benchmark.Application.Sizes;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.processor.StateRestoreListener;

/**
 * A process that runs all jobs with the filter, exactly once, until it is killed or its standard
 * input ends. It prints a line as each job reaches a given event, and slows down from there on.
 */
public final class Victim {
  private Victim() {}

  static Application application(Job job) {
    return new Application("killed-" + job, job, Sizes.TINY, true);
  }

  /** The arguments are the broker, the folder for state, and the number of that event. */
  public static void main(String[] arguments) throws Exception {
    int slowFrom = Integer.parseInt(arguments[2]);
    List<KafkaStreams> running = new ArrayList<>();
    List<Restores> restores = new ArrayList<>();
    for (Job job : Job.values()) {
      AtomicInteger seen = new AtomicInteger();
      Runnable onEvent =
          () -> {
            if (seen.incrementAndGet() == slowFrom) {
              System.out.println(job + " is halfway");
            } else if (seen.get() > slowFrom) {
              LockSupport.parkNanos(10_000_000);
            }
          };
      KafkaStreams streams =
          application(job).create(arguments[0], Path.of(arguments[1]), true, onEvent);
      Restores restored = new Restores();
      streams.setGlobalStateRestoreListener(restored);
      streams.start();
      running.add(streams);
      restores.add(restored);
    }
    System.in.readAllBytes();
    for (int at = 0; at < running.size(); at++) {
      running.get(at).close();
      System.out.println(restores.get(at).rows + " " + Setter.UNREAD.getAndSet(0));
    }
  }

  private static final class Restores implements StateRestoreListener {
    final AtomicLong rows = new AtomicLong();

    @Override
    public void onRestoreStart(TopicPartition partition, String store, long start, long end) {}

    @Override
    public void onBatchRestored(TopicPartition partition, String store, long end, long count) {}

    @Override
    public void onRestoreEnd(TopicPartition partition, String store, long count) {
      rows.addAndGet(count);
    }
  }
}
