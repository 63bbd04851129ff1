package io.bloomrf.benchmark;

import java.nio.file.Path;
import java.util.SplittableRandom;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.annotations.Warmup;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;

/**
 * One read under both filters. They take turns at the same operations within one invocation, since
 * a machine's speed drifts by more than many of their differences.
 */
@State(Scope.Thread)
@Fork(1)
@Warmup(iterations = 2, time = 1)
@Measurement(iterations = 5, time = 1)
public class Reads {
  /** A turn takes a few milliseconds. */
  private static final int TURN = 500;

  /** That of the empty range, in the number that a key ends in. */
  private static final long WIDTH = 1_000_000;

  @Param public Store.Shape shape;
  @Param public Read read;
  @Param public Keys keys;

  private final SplittableRandom random = new SplittableRandom(1);
  private final byte[][] starts = new byte[TURN][];
  private final byte[][] ends = new byte[TURN][];
  private RocksDB bloom;
  private RocksDB bloomRf;
  private ReadOptions options;
  private long checksum;

  /** What JMH reports of each iteration. */
  @State(Scope.Thread)
  @AuxCounters(AuxCounters.Type.EVENTS)
  public static class Totals {
    public long operations;
    public long bloomNanos;
    public long bloomRfNanos;

    /** JMH makes it. */
    public Totals() {}
  }

  /** JMH makes it. */
  public Reads() {}

  /** Opens the databases that {@link ReadsTable} has made. */
  @Setup
  public void open() throws RocksDBException {
    Path folder = Path.of(System.getProperty("folder"));
    bloom = new Store(folder, keys, shape, false).openWarm();
    bloomRf = new Store(folder, keys, shape, true).openWarm();
    options = new ReadOptions();
  }

  /** Closes them. */
  @TearDown
  public void close() {
    bloom.close();
    bloomRf.close();
  }

  /** Gives each filter a turn, and checks that both have read the same rows. */
  @Benchmark
  public void turns(Totals totals) throws RocksDBException {
    for (int at = 0; at < TURN; at++) {
      int number = random.nextInt(Keys.STORED) + (read == Read.GET ? 0 : Keys.STORED);
      starts[at] = keys.key(number, 0);
      ends[at] = keys.key(number, WIDTH);
    }
    if (random.nextBoolean()) {
      totals.bloomNanos += turn(bloom);
      totals.bloomRfNanos += turn(bloomRf);
    } else {
      totals.bloomRfNanos += turn(bloomRf);
      totals.bloomNanos += turn(bloom);
    }
    totals.operations += TURN;
    if (checksum != 0) {
      throw new IllegalStateException("the two filters gave different rows");
    }
  }

  private long turn(RocksDB db) throws RocksDBException {
    long sum = 0;
    long start = System.nanoTime();
    for (int at = 0; at < TURN; at++) {
      sum += read.run(db, options, starts[at], ends[at]);
    }
    checksum ^= sum;
    return System.nanoTime() - start;
  }
}
