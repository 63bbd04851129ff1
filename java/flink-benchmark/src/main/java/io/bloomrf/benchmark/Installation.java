package io.bloomrf.benchmark;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;

/**
 * What a cluster is made of.
 *
 * @param work a folder for its files
 * @param classPath Flink's {@code lib/}, and the classes of the jobs
 * @param jar bloomrf-flink
 */
record Installation(Path work, String classPath, String jar) {
  static final String BACKEND = "state.backend.type";
  static final String OUR_BACKEND = "io.bloomrf.flink.BloomRfStateBackendFactory";

  /** Starts a JobManager that lacks our jar, and whose jobs get Flink's RocksDB backend. */
  Cluster startAsShipped(Map<String, String> options) throws IOException {
    options.put(BACKEND, "rocksdb");
    return new Cluster(work.resolve("cluster"), classPath, options);
  }

  /** Starts one that has it, and whose jobs get our backend unless they choose another. */
  Cluster startWithJar(Map<String, String> options) throws IOException {
    options.putAll(Map.of(BACKEND, OUR_BACKEND, "bloomrf.required", "true"));
    return new Cluster(work.resolve("cluster"), classPath + ":" + jar, options);
  }
}
