package io.bloomrf.flink;

import java.util.Map;
import java.util.Properties;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.flink.metrics.Gauge;
import org.apache.flink.metrics.Metric;
import org.apache.flink.metrics.MetricConfig;
import org.apache.flink.metrics.MetricGroup;
import org.apache.flink.metrics.reporter.MetricReporter;
import org.apache.flink.metrics.reporter.MetricReporterFactory;
import org.apache.flink.metrics.reporter.Scheduled;

/** A metric reporter that keeps the highest value of each of our gauges. */
public final class Gauges implements MetricReporterFactory, MetricReporter, Scheduled {
  static final Map<String, Long> HIGHEST = new ConcurrentHashMap<>();

  private final Map<Gauge<?>, String> names = new ConcurrentHashMap<>();

  @Override
  public MetricReporter createMetricReporter(Properties properties) {
    return this;
  }

  @Override
  public void open(MetricConfig config) {}

  @Override
  public void close() {}

  @Override
  public void notifyOfAddedMetric(Metric metric, String name, MetricGroup group) {
    if (group.getMetricIdentifier(name).endsWith(".bloomrf." + name)) {
      names.put((Gauge<?>) metric, name);
    }
  }

  /** It goes on reading them, as a slow reporter may after the backend is gone. */
  @Override
  public void notifyOfRemovedMetric(Metric metric, String name, MetricGroup group) {}

  @Override
  public void report() {
    names.forEach((gauge, name) -> HIGHEST.merge(name, (Long) gauge.getValue(), Math::max));
  }
}
