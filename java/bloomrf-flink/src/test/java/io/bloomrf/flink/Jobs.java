package io.bloomrf.flink;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.core.execution.SavepointFormatType;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Runs {@link MapsJob} on a MiniCluster of its own, which listens on loopback. */
final class Jobs {
  static final String BACKEND = "state.backend.type";
  static final String OURS = BloomRfStateBackendFactory.class.getName();
  static final String FLINKS = "rocksdb";
  static final String OPTIONS_FACTORY = "state.backend.rocksdb.options-factory";
  static final String PARALLELISM = "parallelism.default";

  private final Map<String, String> options = new HashMap<>();

  /** {@code more} holds names of options, and their values. */
  Jobs(String backend, String... more) {
    List.of("rest.bind-address", "jobmanager.bind-host", "taskmanager.bind-host")
        .forEach(host -> options.put(host, "127.0.0.1"));
    options.put(BACKEND, backend);
    options.put(PARALLELISM, "2");
    options.put("restart-strategy.type", "none");
    options.put("taskmanager.numberOfTaskSlots", "3");
    // The state then lies in many files.
    options.put("state.backend.rocksdb.writebuffer.size", "128kb");
    options.put("metrics.reporter.test.factory.class", Gauges.class.getName());
    options.put("metrics.reporter.test.interval", "20 ms");
    for (int at = 0; at < more.length; at += 2) {
      options.put(more[at], more[at + 1]);
    }
  }

  /** Starts it. A held job has reached its middle when this returns. */
  JobClient start(boolean isHeld) throws Exception {
    Gauges.HIGHEST.clear();
    MapsJob.HELD.drainPermits();
    var job = StreamExecutionEnvironment.getExecutionEnvironment(Configuration.fromMap(options));
    MapsJob.addTo(job, isHeld);
    JobClient client = job.executeAsync();
    assertTrue(!isHeld || MapsJob.HELD.tryAcquire(2, MINUTES), "the job did not reach its middle");
    return client;
  }

  static Map<String, Object> resultOf(JobClient client) throws Exception {
    return client.getJobExecutionResult().get(3, MINUTES).getAllAccumulatorResults();
  }

  Map<String, Object> run() throws Exception {
    return resultOf(start(false));
  }

  /** Runs at least half of it, and returns the path of a savepoint. */
  String runToSavepoint(Path folder, SavepointFormatType format) throws Exception {
    JobClient client = start(true);
    return client.stopWithSavepoint(false, folder.toUri().toString(), format).get(2, MINUTES);
  }

  /** Says whether any file under {@code folder} holds {@code text}. */
  static boolean holds(Path folder, String text) throws IOException {
    try (Stream<Path> paths = Files.walk(folder)) {
      for (Path file : paths.filter(Files::isRegularFile).collect(Collectors.toList())) {
        if (Files.readString(file, ISO_8859_1).contains(text)) {
          return true;
        }
      }
    }
    return false;
  }

  /** Returns the messages of an error and of all its causes. */
  static String messagesOf(Throwable error) {
    return error == null ? "" : error.getMessage() + "\n" + messagesOf(error.getCause());
  }
}
