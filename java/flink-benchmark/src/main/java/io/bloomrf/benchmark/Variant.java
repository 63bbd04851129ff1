package io.bloomrf.benchmark;

import io.bloomrf.flink.Tuning;
import java.util.Map;

/** The configurations that a job is timed in. */
enum Variant {
  SHIPPED("as shipped", "rocksdb"),
  BLOOM("Bloom", "rocksdb"),
  BLOOM_AGAIN("Bloom again", "rocksdb"),
  PREFIX_BLOOM("prefix Bloom", "rocksdb"),
  OURS_WITH_BLOOM("our backend with Bloom", "io.bloomrf.flink.WithoutFilterFactory"),
  BLOOMRF("bloomRF", Installation.OUR_BACKEND);

  final String title;
  private final String backend;

  Variant(String title, String backend) {
    this.title = title;
    this.backend = backend;
  }

  /**
   * Whether that job is run in it. A job that no prefix Bloom filter can serve runs twice with
   * Bloom, which shows the noise.
   */
  boolean suits(Workload workload) {
    return this != (workload.prefixBytes > 0 ? BLOOM_AGAIN : PREFIX_BLOOM);
  }

  Map<String, String> options(Workload workload) {
    boolean hasBloom = this != SHIPPED && this != BLOOMRF;
    return Map.of(
        Installation.BACKEND,
        backend,
        "state.backend.rocksdb.use-bloom-filter",
        Boolean.toString(hasBloom),
        Tuning.PREFIX_BYTES.key(),
        Integer.toString(this == PREFIX_BLOOM ? workload.prefixBytes : 0));
  }
}
