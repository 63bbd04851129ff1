package io.bloomrf.benchmark;

import java.time.Duration;
import java.util.SplittableRandom;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.types.Row;
import org.apache.flink.types.RowKind;
import org.apache.flink.util.Collector;

/**
 * What the timed jobs compute. Each gives a hash of each of its results, and the negative of that
 * for a result that it takes back.
 */
final class Queries {
  private Queries() {}

  /** A regular join in SQL, on that column. */
  static DataStream<Long> join(DataStream<Event> events, String column) {
    return sql(
        events,
        """
        SELECT a.number, b.number, a.price, b.price, a.extra, b.extra
        FROM events a JOIN events b ON a.%1$s = b.%1$s WHERE a.isFirst AND NOT b.isFirst
        """
            .formatted(column));
  }

  /** The ten highest bids of each auction, as in Nexmark's query 19. */
  static DataStream<Long> topTen(DataStream<Event> events) {
    return sql(
        events,
        """
        SELECT id, number, price, extra FROM (
          SELECT *, ROW_NUMBER() OVER (PARTITION BY id ORDER BY price DESC) AS place
          FROM events WHERE NOT isFirst)
        WHERE place <= 10
        """);
  }

  private static DataStream<Long> sql(DataStream<Event> events, String query) {
    var tables = StreamTableEnvironment.create(events.getExecutionEnvironment());
    Schema keepingWatermarks =
        Schema.newBuilder()
            .columnByMetadata("rowtime", "TIMESTAMP_LTZ(3)")
            .watermark("rowtime", "SOURCE_WATERMARK()")
            .build();
    tables.createTemporaryView("events", events, keepingWatermarks);
    return tables.toChangelogStream(tables.sqlQuery(query)).map(Queries::signedHash, Types.LONG);
  }

  private static long signedHash(Row row) {
    long hash = 0;
    for (int column = 0; column < row.getArity(); column++) {
      hash = hash(hash, row.getField(column).hashCode());
    }
    return row.getKind() == RowKind.INSERT || row.getKind() == RowKind.UPDATE_AFTER ? hash : -hash;
  }

  private static long hash(long first, long second) {
    return new SplittableRandom(31 * first + second).nextLong();
  }

  private static KeyedStream<Event, Long> byId(DataStream<Event> events) {
    return events.keyBy(event -> event.id, Types.LONG);
  }

  /** Joins the auctions with the bids that are at most so many events apart from them. */
  static DataStream<Long> intervalJoin(DataStream<Event> events, long apart) {
    return byId(events.filter(event -> event.isFirst))
        .intervalJoin(byId(events.filter(event -> !event.isFirst)))
        .between(Duration.ofMillis(-apart), Duration.ofMillis(apart))
        .process(new Pairs());
  }

  private static final class Pairs extends ProcessJoinFunction<Event, Event, Long> {
    private static final long serialVersionUID = 1;

    @Override
    public void processElement(Event auction, Event bid, Context context, Collector<Long> out) {
      out.collect(hash(auction.number, bid.number));
    }
  }

  /** Lists a bidder's earlier bids at each new one. */
  static DataStream<Long> history(DataStream<Event> events) {
    return byId(events).process(new History());
  }

  private static final class History extends KeyedProcessFunction<Long, Event, Long> {
    private static final long serialVersionUID = 1;
    private transient MapState<Long, Event> bids;

    @Override
    public void open(OpenContext context) {
      var descriptor = new MapStateDescriptor<>("bids", Long.class, Event.class);
      bids = getRuntimeContext().getMapState(descriptor);
    }

    @Override
    public void processElement(Event bid, Context context, Collector<Long> out) throws Exception {
      long sum = 0;
      for (Event earlier : bids.values()) {
        sum += earlier.price;
      }
      out.collect(hash(bid.number, sum));
      bids.put(bid.number, bid);
    }
  }

  /** The highest bid of each session of a bidder, much as in Nexmark's query 11. */
  static DataStream<Long> sessions(DataStream<Event> events, long gap) {
    return byId(events)
        .window(EventTimeSessionWindows.withGap(Duration.ofMillis(gap)))
        .reduce((first, second) -> first.price > second.price ? first : second)
        .map(highest -> hash(highest.number, highest.price), Types.LONG);
  }

  /**
   * Keeps each bidder's last bid. A timer forgets it after {@code life} events, unless that is 0.
   */
  static DataStream<Long> lastBids(DataStream<Event> events, long life) {
    return byId(events).process(new LastBid(life));
  }

  private static final class LastBid extends KeyedProcessFunction<Long, Event, Long> {
    private static final long serialVersionUID = 1;
    private final long life;
    private transient ValueState<Event> last;

    LastBid(long life) {
      this.life = life;
    }

    @Override
    public void open(OpenContext context) {
      last = getRuntimeContext().getState(new ValueStateDescriptor<>("last", Event.class));
    }

    @Override
    public void processElement(Event bid, Context context, Collector<Long> out) throws Exception {
      Event before = last.value();
      last.update(bid);
      if (before != null) {
        out.collect(hash(before.number, bid.number));
      }
      if (life > 0) {
        if (before != null) {
          context.timerService().deleteEventTimeTimer(before.number + life);
        }
        context.timerService().registerEventTimeTimer(bid.number + life);
      }
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Long> out) {
      out.collect(hash(time, context.getCurrentKey()));
      last.clear();
    }
  }
}
