package io.bloomrf;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.rocksdb.FlushOptions;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.Slice;
import org.rocksdb.Snapshot;
import org.rocksdb.WriteOptions;

/** One seeded stream of operations on a database with the filter and on one with none. */
final class Differential implements AutoCloseable {
  /** The databases gave different answers. */
  static final class Divergence extends AssertionError {
    private static final long serialVersionUID = 1;

    Divergence(String message) {
      super(message);
    }
  }

  /** An operation on one side, which returns all that it has seen. */
  private interface Operation {
    List<byte[]> on(Side side) throws RocksDBException;
  }

  /** A change, which sees nothing. */
  private interface Change {
    void on(Side side) throws RocksDBException;
  }

  private static final class Side {
    Options options;
    RocksDB db;
    Snapshot snapshot;
  }

  private static final int KEYS = 40_000;

  private final long seed;
  private final Random random;
  private final Path folder;
  private final Side plain = new Side();
  private final Side filtered = new Side();
  private final WriteOptions write = new WriteOptions().setDisableWAL(true);
  private final FlushOptions flush = new FlushOptions();
  private long done;

  /** Whether the options have a prefix extractor, to which half of the scans then keep. */
  boolean hasExtractor;

  /** What the key of each get goes through, and that of each scan. */
  UnaryOperator<byte[]> asGot = key -> key;

  UnaryOperator<byte[]> asSought = key -> key;

  Differential(long seed, Path folder, Supplier<Options> options, String settings)
      throws RocksDBException {
    this.seed = seed;
    this.random = new Random(seed);
    this.folder = folder;
    plain.options = options.get();
    filtered.options = options.get();
    BloomRf.install(filtered.options, settings);
    change(this::open);
  }

  /** Returns the filter's counters after so many operations. */
  Counters run(long operations) throws RocksDBException {
    for (; done < operations; done++) {
      int draw = random.nextInt(100_000);
      if (draw < 35_000) {
        byte[] key = key();
        byte[] value = Rows.bytes(done);
        change(side -> side.db.put(write, key, value));
      } else if (draw < 42_000) {
        byte[] key = key();
        change(side -> side.db.delete(write, key));
      } else if (draw < 65_000) {
        byte[] key = asGot.apply(key());
        compare("get", side -> Arrays.asList(side.db.get(key), key));
      } else if (draw < 67_000) {
        List<byte[]> keys = List.of(asGot.apply(key()), asGot.apply(key()), asGot.apply(key()));
        compare("multiGet", side -> side.db.multiGetAsList(keys));
      } else if (draw < 99_967) {
        compare("scan", scan());
      } else {
        changeFiles(draw - 99_967);
      }
    }
    return BloomRf.counters(filtered.options).orElseThrow();
  }

  private void changeFiles(int draw) throws RocksDBException {
    if (draw < 20) {
      change(side -> side.db.flush(flush));
    } else if (draw < 23) {
      byte[] start = key();
      change(side -> side.db.deleteRange(write, start, after(start, 1)));
    } else if (draw < 31) {
      change(this::releaseSnapshot);
      change(side -> side.snapshot = side.db.getSnapshot());
    } else if (draw < 32) {
      change(side -> side.db.compactRange());
    } else {
      change(this::shut);
      change(this::open);
    }
  }

  /** Returns a key of one of three tables: hashed ids, ids with times, and text. */
  private byte[] key() {
    int number = random.nextInt(KEYS);
    switch (number % 3) {
      case 0:
        return ByteBuffer.allocate(9).put((byte) 1).putLong(Rows.key(number)).array();
      case 1:
        return ByteBuffer.allocate(17)
            .put((byte) 2)
            .putLong(Rows.key(number / 30))
            .putLong(1_700_000_000_000L + Rows.key(number) % 1_000_000_000)
            .array();
      default:
        String text = "user:" + Rows.key(number / 30) % 1_000_000 + ":" + Rows.key(number) % 99_999;
        return text.getBytes(StandardCharsets.UTF_8);
    }
  }

  /** Returns a key after all that start as this one does, but for its last {@code free} bytes. */
  private static byte[] after(byte[] key, int free) {
    byte[] end = Arrays.copyOf(key, key.length + 1);
    Arrays.fill(end, Math.max(key.length - free, 0), end.length, (byte) 0xff);
    return end;
  }

  /** Draws the options of an iterator, and one or several seeks on it. */
  private Operation scan() {
    byte[] whole = asSought.apply(key());
    int free = random.nextInt(9);
    byte[] start = Arrays.copyOf(whole, whole.length - free);
    byte[] end = after(whole, free);
    // Where a turn or a bound meets a prefix mode, RocksDB leaves some rows undefined.
    boolean isInPrefix = hasExtractor && random.nextBoolean();
    boolean hasLower = !isInPrefix && random.nextInt(3) == 0;
    boolean hasUpper = !isInPrefix && random.nextInt(3) == 0;
    boolean isBackward = random.nextBoolean();
    boolean usesSnapshot = random.nextInt(8) == 0;
    int steps = random.nextInt(4) == 0 ? random.nextInt(8) : 0;
    int turns = !isInPrefix && random.nextInt(4) == 0 ? random.nextInt() : 0;
    List<byte[]> targets = new ArrayList<>(List.of(isBackward ? end : start));
    // Later seeks go on in the same direction, by short hops and by long ones.
    while (random.nextInt(5) == 0) {
      byte[] next = targets.get(targets.size() - 1).clone();
      next[random.nextInt(next.length)] += (byte) (isBackward ? -1 : 1);
      targets.add(next);
    }
    return side -> {
      List<byte[]> seen = new ArrayList<>();
      try (Slice lower = new Slice(start);
          Slice upper = new Slice(end);
          ReadOptions read = new ReadOptions()) {
        read.setTotalOrderSeek(!isInPrefix).setPrefixSameAsStart(isInPrefix);
        read.setSnapshot(usesSnapshot ? side.snapshot : null);
        if (hasLower) {
          read.setIterateLowerBound(lower);
        }
        if (hasUpper) {
          read.setIterateUpperBound(upper);
        }
        try (RocksIterator rows = side.db.newIterator(read)) {
          for (byte[] target : targets) {
            seek(rows, target, isBackward);
            for (int step = 0; step <= steps && rows.isValid(); step++) {
              seen.addAll(List.of(rows.key(), rows.value()));
              if (step < steps) {
                step(rows, isBackward ^ (turns >> step & 1) == 1);
              }
            }
            rows.status();
          }
        }
      }
      return seen;
    };
  }

  private static void seek(RocksIterator rows, byte[] target, boolean isBackward) {
    if (isBackward) {
      rows.seekForPrev(target);
    } else {
      rows.seek(target);
    }
  }

  private static void step(RocksIterator rows, boolean isBackward) {
    if (isBackward) {
      rows.prev();
    } else {
      rows.next();
    }
  }

  private void compare(String name, Operation operation) throws RocksDBException {
    Object[] expected = operation.on(plain).toArray();
    Object[] found = operation.on(filtered).toArray();
    if (!Arrays.deepEquals(expected, found)) {
      throw new Divergence(
          String.format(
              "seed %d, operation %d, a %s: %s with no filter, and %s with it",
              seed, done, name, Arrays.deepToString(expected), Arrays.deepToString(found)));
    }
  }

  private void change(Change change) throws RocksDBException {
    change.on(plain);
    change.on(filtered);
  }

  private void open(Side side) throws RocksDBException {
    String name = seed + (side == plain ? "-plain" : "-filtered");
    side.db = RocksDB.open(side.options, folder.resolve(name).toString());
  }

  private void releaseSnapshot(Side side) {
    side.db.releaseSnapshot(side.snapshot);
    side.snapshot = null;
  }

  private void shut(Side side) throws RocksDBException {
    releaseSnapshot(side);
    side.db.closeE();
  }

  @Override
  public void close() throws RocksDBException {
    change(this::shut);
    change(side -> side.options.close());
    write.close();
    flush.close();
  }
}
