package io.bloomrf.benchmark;

import java.nio.file.Path;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;

/** The timed jobs. */
enum Workload {
  SPARSE_JOIN("a join with few matches", 22, 1),
  TEXT_JOIN("the same on text keys", 38, 0.95),
  DEBIAN("a join on Debian's packages", 22, 1),
  INTERVAL_JOIN("an interval join", 0, 1),
  MAPS("iterated MapState", 10, 1),
  DENSE_JOIN("a dense join", 22, 1),
  TOP_N("Top-N", 22, 0.6),
  WINDOWS("session windows", 0, 0.8),
  TIMERS("timers", 0, 0.8),
  VALUES("ValueState", 0, 0.8);

  final String title;

  /**
   * The bytes of its shortest map's prefix, and so the best length for a prefix Bloom filter. It is
   * 0 where there is no map, and where that filter would hide timers, whose scans cross prefixes.
   */
  final int prefixBytes;

  /** About the share of the filling events that stay in the state. */
  final double kept;

  Workload(String title, int prefixBytes, double kept) {
    this.title = title;
    this.prefixBytes = prefixBytes;
    this.kept = kept;
  }

  /** Returns the hashes of its results, for events of these {@code numbers}. */
  DataStream<Long> on(DataStream<Long> numbers, Turns.Plan plan, int extraBytes, Path debian) {
    DataStream<Event> events =
        numbers.map(events(plan, extraBytes, debian), Types.POJO(Event.class));
    return switch (this) {
      case SPARSE_JOIN, DENSE_JOIN -> Queries.join(events, "id");
      case TEXT_JOIN, DEBIAN -> Queries.join(events, "name");
      case INTERVAL_JOIN -> Queries.intervalJoin(events, plan.filling());
      case MAPS -> Queries.history(events);
      case TOP_N -> Queries.topTen(events);
      case WINDOWS -> Queries.sessions(events, plan.filling());
      case TIMERS -> Queries.lastBids(events, plan.filling());
      case VALUES -> Queries.lastBids(events, 0);
    };
  }

  private MapFunction<Long, Event> events(Turns.Plan plan, int extraBytes, Path debian) {
    return switch (this) {
      // By the end, one event in ten finds a match.
      case SPARSE_JOIN -> Auctions.scattered(5 * plan.events(), extraBytes);
      case TEXT_JOIN -> Auctions.named(5 * plan.events(), extraBytes);
      case DEBIAN -> new Debian(debian, extraBytes);
      // An event finds one match on average, and in a map two or three entries.
      case INTERVAL_JOIN -> Auctions.scattered(plan.filling() / 2, extraBytes);
      case MAPS -> Auctions.scattered(plan.events() / 3, extraBytes);
      case DENSE_JOIN, TOP_N -> Auctions.recent(extraBytes);
      case WINDOWS, TIMERS, VALUES -> Auctions.scattered(2 * plan.filling(), extraBytes);
    };
  }
}
