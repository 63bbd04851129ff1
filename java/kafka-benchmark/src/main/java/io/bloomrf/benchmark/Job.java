package io.bloomrf.benchmark;

import java.time.Duration;
import java.util.SplittableRandom;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.kstream.JoinWindows;
import org.apache.kafka.streams.kstream.KStream;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.kstream.SessionWindows;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueIterator;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/**
 * The topologies. All read one topic of events, and write a table whose last value for each key is
 * the same in every run. An event's key is a user, and its value is {@code kind id padding}.
 */
enum Job {
  /** Joins each user's orders with the visits of ten seconds either side. */
  WINDOW("window join") {
    @Override
    KStream<String, String> build(StreamsBuilder builder, KStream<String, String> events) {
      return orders(events)
          .join(
              visits(events),
              (order, visit) -> idOf(order) + "-" + idOf(visit) + " " + digest(order + visit),
              JoinWindows.ofTimeDifferenceAndGrace(Duration.ofSeconds(10), KEPT))
          .selectKey((user, pair) -> pair.substring(0, pair.indexOf(' ')));
    }
  },

  /** Keeps the last event of each session. */
  SESSION("sessions") {
    @Override
    KStream<String, String> build(StreamsBuilder builder, KStream<String, String> events) {
      return events
          .groupByKey()
          .windowedBy(SessionWindows.ofInactivityGapAndGrace(Duration.ofSeconds(30), KEPT))
          .reduce((older, newer) -> newer)
          .toStream()
          .map(
              (session, last) ->
                  KeyValue.pair(session.toString(), last == null ? null : digest(last)));
    }
  },

  /** Joins each order with its user's latest visit. */
  FOREIGN_KEY("foreign-key join") {
    @Override
    KStream<String, String> build(StreamsBuilder builder, KStream<String, String> events) {
      return orders(events)
          .map((user, order) -> KeyValue.pair(idOf(order), user + " " + order))
          .toTable(Materialized.as("orders"))
          .join(
              visits(events).toTable(Materialized.as("visits")),
              (String order) -> order.substring(0, order.indexOf(' ')),
              (order, visit) -> digest(order + visit))
          .toStream();
    }
  },

  /** Stores each order under its user, and lists those at each visit. */
  PREFIX_SCAN("prefix scans") {
    @Override
    KStream<String, String> build(StreamsBuilder builder, KStream<String, String> events) {
      builder.addStateStore(
          Stores.keyValueStoreBuilder(
              Stores.persistentKeyValueStore("orders"), Serdes.String(), Serdes.String()));
      return events.process(OrderLister::new, "orders");
    }
  };

  static final String INPUT = "events";

  /** No window closes during a run, so results do not depend on timing. */
  private static final Duration KEPT = Duration.ofDays(1);

  private static final long FIRST_MILLIS = 1_700_000_000_000L;
  private static final int EVENTS_PER_USER = 5;

  final String title;

  Job(String title) {
    this.title = title;
  }

  abstract KStream<String, String> build(StreamsBuilder builder, KStream<String, String> events);

  /** {@code onEvent} runs on the stream thread, before each event is processed. */
  Topology topology(String output, Runnable onEvent) {
    StreamsBuilder builder = new StreamsBuilder();
    KStream<String, String> events = builder.stream(INPUT);
    build(builder, events.peek((user, event) -> onEvent.run())).to(output);
    return builder.build();
  }

  /** Returns one of {@code count} events, which are a millisecond apart, and have 200 bytes. */
  static ProducerRecord<String, String> event(int number, int count) {
    SplittableRandom random = new SplittableRandom(number);
    long user = new SplittableRandom(-1 - random.nextInt(count / EVENTS_PER_USER)).nextLong();
    StringBuilder value = new StringBuilder(random.nextBoolean() ? "order " : "visit ");
    value.append(number).append(' ');
    while (value.length() < 200) {
      value.append(Long.toHexString(random.nextLong()));
    }
    String key = "user" + (user >>> 32);
    return new ProducerRecord<>(INPUT, 0, FIRST_MILLIS + number, key, value.substring(0, 200));
  }

  private static KStream<String, String> orders(KStream<String, String> events) {
    return events.filter((user, event) -> isOrder(event));
  }

  private static KStream<String, String> visits(KStream<String, String> events) {
    return events.filterNot((user, event) -> isOrder(event));
  }

  private static boolean isOrder(String event) {
    return event.startsWith("order");
  }

  private static String idOf(String event) {
    return event.split(" ", 3)[1];
  }

  private static String digest(String text) {
    return Integer.toHexString(text.hashCode());
  }

  private static final class OrderLister
      extends ContextualProcessor<String, String, String, String> {
    private final StringSerializer serializer = new StringSerializer();

    @Override
    public void process(Record<String, String> event) {
      KeyValueStore<String, String> orders = context().getStateStore("orders");
      if (isOrder(event.value())) {
        orders.put(event.key() + "/" + idOf(event.value()), event.value());
        return;
      }
      StringBuilder all = new StringBuilder();
      try (KeyValueIterator<String, String> each =
          orders.prefixScan(event.key() + "/", serializer)) {
        each.forEachRemaining(order -> all.append(order.value));
      }
      context().forward(event.withKey(idOf(event.value())).withValue(digest(all.toString())));
    }
  }
}
