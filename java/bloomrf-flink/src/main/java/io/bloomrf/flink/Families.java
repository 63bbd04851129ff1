package io.bloomrf.flink;

import io.bloomrf.BloomRf;
import io.bloomrf.Counters;
import io.bloomrf.internal.OptionsFields;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.flink.metrics.Gauge;
import org.apache.flink.metrics.MetricGroup;
import org.rocksdb.ColumnFamilyOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.Options;

/** The column families of one keyed backend: their filters, and the metrics that count for them. */
final class Families {
  /** Flink's options, which it may still change, and which it closes when it likes. */
  private final List<ColumnFamilyOptions> fresh = new ArrayList<>();

  /** Our copies, which share their counters. A reporter's thread reads them. */
  private final List<Options> copies = new ArrayList<>();

  private boolean haveFilter;
  private boolean haveComparator;

  synchronized void install(FilterConfig filter, ColumnFamilyOptions options) {
    haveComparator |= OptionsFields.hasComparator(options);
    if (filter.install(options)) {
      haveFilter = true;
      fresh.add(options);
    }
  }

  synchronized boolean haveFilter() {
    return haveFilter;
  }

  /** Whether the user's options factory has given any of them an order of its own. */
  synchronized boolean haveComparator() {
    return haveComparator;
  }

  /** Adds a gauge for each counter, which sums it over the families. */
  synchronized void publish(MetricGroup operator) {
    countFresh();
    MetricGroup group = operator.addGroup("bloomrf");
    for (String name : countsOf(copies.get(0)).keySet()) {
      Gauge<Long> gauge = () -> sum(name);
      group.gauge(name, gauge);
    }
  }

  /** Starts to count for the families that Flink has made since the last call. */
  synchronized void countFresh() {
    for (ColumnFamilyOptions options : fresh) {
      if (options.isOwningHandle()) {
        try (DBOptions unused = new DBOptions()) {
          copies.add(new Options(unused, options));
        }
      }
    }
    fresh.clear();
  }

  private synchronized long sum(String name) {
    return copies.stream().mapToLong(options -> countsOf(options).getOrDefault(name, 0L)).sum();
  }

  private static Map<String, Long> countsOf(Options options) {
    return BloomRf.counters(options).map(Counters::asMap).orElse(Map.of());
  }

  synchronized void close() {
    copies.forEach(Options::close);
    copies.clear();
  }
}
