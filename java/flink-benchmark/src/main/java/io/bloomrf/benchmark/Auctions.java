package io.bloomrf.benchmark;

import java.util.Base64;
import java.util.SplittableRandom;
import org.apache.flink.api.common.functions.MapFunction;

/** Generates auctions and bids in the manner of Nexmark. An event follows from its number alone. */
final class Auctions {
  /** As in Nexmark, three events in 49 are auctions, and a bid goes to one of the last hundred. */
  private static final int AUCTIONS = 3;

  private static final int EVENTS = 49;
  private static final int OPEN_AUCTIONS = 100;

  private static final String[] SYLLABLES =
      "an ar be ca con de er ex ing la ma o per re ta un".split(" ");
  private static final String[] DOMAINS = {"@example.org", "@mail.example.com", "@a.test"};

  /** Random letters, which do not compress. */
  private static final String FILLER = filler();

  private Auctions() {}

  private static String filler() {
    byte[] bytes = new byte[3 << 20];
    new SplittableRandom(1).nextBytes(bytes);
    return Base64.getEncoder().encodeToString(bytes);
  }

  /** Half are auctions and half are bids, and each has one of so many ids at random. */
  static MapFunction<Long, Event> scattered(long ids, int extraBytes) {
    return number -> {
      SplittableRandom dice = new SplittableRandom(number);
      return event(number, dice, extraBytes, number % 2 == 0, dice.nextLong(ids));
    };
  }

  /** The same, with an address of 10 to 48 letters for each id. */
  static MapFunction<Long, Event> named(long ids, int extraBytes) {
    MapFunction<Long, Event> numbered = scattered(ids, extraBytes);
    return number -> {
      Event event = numbered.map(number);
      SplittableRandom dice = new SplittableRandom(~event.id);
      StringBuilder name = new StringBuilder();
      for (int left = dice.nextInt(1, 9); left > 0; left--) {
        name.append(SYLLABLES[dice.nextInt(SYLLABLES.length)]);
      }
      event.name = name.append(event.id).append(DOMAINS[dice.nextInt(DOMAINS.length)]).toString();
      return event;
    };
  }

  /** Auctions have ascending ids, and each bid goes to a recent one. */
  static MapFunction<Long, Event> recent(int extraBytes) {
    return number -> {
      SplittableRandom dice = new SplittableRandom(number);
      long newest = number / EVENTS * AUCTIONS + Math.min(number % EVENTS, AUCTIONS - 1);
      boolean isAuction = number % EVENTS < AUCTIONS;
      long id = isAuction ? newest : Math.max(0, newest - dice.nextInt(OPEN_AUCTIONS));
      return event(number, dice, extraBytes, isAuction, id);
    };
  }

  private static Event event(
      long number, SplittableRandom dice, int extraBytes, boolean isAuction, long id) {
    Event event = new Event();
    event.isFirst = isAuction;
    event.id = id;
    event.price = dice.nextLong(1L << 40);
    event.number = number;
    int start = dice.nextInt(FILLER.length() - extraBytes);
    event.extra = FILLER.substring(start, start + extraBytes);
    return event;
  }
}
