package io.bloomrf.benchmark;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.SplittableRandom;

/** The keys of {@code scripts/bench}. A key is made from its number, and numbers start at 0. */
public enum Keys {
  RANDOM("8 random bytes"),
  ACCOUNT_TIME("`account(16) time(8)`"),
  USER_TIME("`user:{id}:{ms}`");

  /** The keys with lower numbers are stored. */
  static final int STORED = 1_000_000;

  private static final int GROUPS = 100_000;
  private static final long FIRST_MICROS = 1_700_000_000_000_000L;
  private static final long YEAR_MICROS = 31_536_000_000_000L;

  final String title;

  Keys(String title) {
    this.title = title;
  }

  /** Returns a key, with {@code later} added to the number that it ends in. */
  byte[] key(int number, long later) {
    SplittableRandom row = new SplittableRandom(number);
    SplittableRandom group = new SplittableRandom(-1 - row.nextInt(GROUPS));
    long micros = FIRST_MICROS + row.nextLong(YEAR_MICROS);
    return switch (this) {
      case RANDOM -> ByteBuffer.allocate(8).putLong(row.nextLong() + later).array();
      case ACCOUNT_TIME ->
          ByteBuffer.allocate(24)
              .putLong(group.nextLong())
              .putLong(group.nextLong())
              .putLong(micros + later)
              .array();
      case USER_TIME ->
          ("user:" + group.nextInt(100_000_000) + ":" + (micros + later) / 1000)
              .getBytes(StandardCharsets.UTF_8);
    };
  }
}
