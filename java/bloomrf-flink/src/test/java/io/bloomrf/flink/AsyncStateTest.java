package io.bloomrf.flink;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.v2.MapState;
import org.apache.flink.api.common.state.v2.MapStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.runtime.util.EnvironmentInformation;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.function.ThrowingConsumer;
import org.junit.jupiter.api.Test;

/** Flink 2 serves its asynchronous state from a RocksDB backend through an adaptor. */
class AsyncStateTest {
  private static final long KEYS = 10_000;
  private static final long EVENTS_PER_KEY = 4;

  @Test
  void mapsListAllTheirEntries() throws Exception {
    assumeFalse(EnvironmentInformation.getVersion().startsWith("1."));
    assertEquals(Map.of("listed", KEYS * (0 + 1 + 2 + 3)), Job.run());
  }

  /** Only Flink 2 can load it. */
  private static final class Job extends KeyedProcessFunction<Long, Long, Long> {
    private static final long serialVersionUID = 1;
    private transient MapState<Long, Long> seen;

    static Map<String, Object> run() throws Exception {
      var job = new StreamExecutionEnvironment(new Jobs(Jobs.OURS).configuration());
      job.fromSequence(0, KEYS * EVENTS_PER_KEY - 1)
          .keyBy(event -> event % KEYS, Types.LONG)
          .enableAsyncState()
          .process(new Job());
      var result = job.executeAsync().getJobExecutionResult().get(2, TimeUnit.MINUTES);
      return result.getAllAccumulatorResults();
    }

    @Override
    public void open(OpenContext context) {
      var descriptor = new MapStateDescriptor<>("seen", Types.LONG, Types.LONG);
      seen = getRuntimeContext().getMapState(descriptor);
    }

    @Override
    public void processElement(Long event, Context context, Collector<Long> none) {
      var listed = getRuntimeContext().getLongCounter("listed");
      ThrowingConsumer<Long, Exception> count = key -> listed.add(1L);
      seen.asyncKeys()
          .thenCompose(keys -> keys.onNext(count))
          .thenCompose(done -> seen.asyncPut(event, event));
    }
  }
}
