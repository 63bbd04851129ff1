package io.bloomrf.flink;

import static java.util.concurrent.TimeUnit.MINUTES;

import io.bloomrf.flink.maps.MapsJob;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.core.execution.SavepointFormatType;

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
    options.putAll(Map.of("execution.target", "local", "execution.attached", "true"));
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

  Configuration configuration() {
    return Configuration.fromMap(options);
  }

  Map<String, Object> run() throws Exception {
    Gauges.HIGHEST.clear();
    return MapsJob.run(options);
  }

  /** Runs at least half of it, and returns the path of a savepoint. */
  String runToSavepoint(Path folder, SavepointFormatType format) throws Exception {
    Gauges.HIGHEST.clear();
    JobClient client = MapsJob.runPart(options, 0.5);
    return client.stopWithSavepoint(false, folder.toUri().toString(), format).get(2, MINUTES);
  }

  /** Returns the messages of an error and of all its causes. */
  static String messagesOf(Throwable error) {
    return error == null ? "" : error.getMessage() + "\n" + messagesOf(error.getCause());
  }
}
