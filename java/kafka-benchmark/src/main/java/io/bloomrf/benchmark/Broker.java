package io.bloomrf.benchmark;

import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** What the harness does on the broker. Every topic has one partition. */
final class Broker implements AutoCloseable {
  final String address;
  private final Admin admin;

  Broker(String address) {
    this.address = address;
    admin = Admin.create(Map.of("bootstrap.servers", address));
  }

  void createTopic(String name) throws Exception {
    admin.createTopics(List.of(new NewTopic(name, 1, (short) 1))).all().get();
  }

  /** Writes the events before number {@code end} that it lacks. The whole run has {@code count}. */
  void writeEvents(int end, int count) throws Exception {
    Map<String, Object> settings = Map.of("bootstrap.servers", address, "batch.size", 1 << 19);
    try (var producer =
        new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      for (int number = (int) endOf(Job.INPUT); number < end; number++) {
        producer.send(Job.event(number, count));
      }
    }
    if (endOf(Job.INPUT) != end) {
      throw new IllegalStateException("the broker has not taken all events");
    }
  }

  /** Whether an application has committed all of its input, and all that it has sent to itself. */
  boolean isDone(String application) throws Exception {
    Map<TopicPartition, OffsetAndMetadata> committed =
        admin.listConsumerGroupOffsets(application).partitionsToOffsetAndMetadata().get();
    Set<String> topics = topicsOf(application);
    topics.removeIf(topic -> topic.endsWith("-changelog") || topic.endsWith("-output"));
    topics.add(Job.INPUT);
    for (String topic : topics) {
      OffsetAndMetadata offset = committed.get(new TopicPartition(topic, 0));
      if (offset == null || offset.offset() < endOf(topic)) {
        return false;
      }
    }
    return true;
  }

  /** Returns the last committed value of each key, but for those that were deleted. */
  Map<String, String> table(String topic) {
    Map<String, Object> settings =
        Map.of(
            "bootstrap.servers",
            address,
            "isolation.level",
            "read_committed",
            "fetch.max.wait.ms",
            10);
    Map<String, String> table = new HashMap<>();
    try (var consumer =
        new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
      TopicPartition partition = new TopicPartition(topic, 0);
      consumer.assign(List.of(partition));
      consumer.seekToBeginning(List.of(partition));
      long end = consumer.endOffsets(List.of(partition)).get(partition);
      while (consumer.position(partition) < end) {
        for (ConsumerRecord<String, String> row : consumer.poll(Duration.ofMillis(100))) {
          table.compute(row.key(), (key, old) -> row.value());
        }
      }
    }
    return table;
  }

  void deleteTopicsOf(String application) throws Exception {
    admin.deleteTopics(topicsOf(application)).all().get();
  }

  private Set<String> topicsOf(String application) throws Exception {
    return admin.listTopics().names().get().stream()
        .filter(topic -> topic.startsWith(application + "-"))
        .collect(Collectors.toSet());
  }

  private long endOf(String topic) throws Exception {
    TopicPartition partition = new TopicPartition(topic, 0);
    return admin
        .listOffsets(Map.of(partition, OffsetSpec.latest()))
        .all()
        .get()
        .get(partition)
        .offset();
  }

  @Override
  public void close() {
    admin.close();
  }
}
