package io.bloomrf.flink.maps;

import java.time.Duration;
import java.util.Iterator;
import java.util.Map;
import java.util.SplittableRandom;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.StateTtlConfig;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.common.typeutils.base.LongSerializer;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.BoundedOneInput;
import org.apache.flink.streaming.api.operators.InternalTimer;
import org.apache.flink.streaming.api.operators.InternalTimerService;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.Triggerable;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/** The keyed operator of {@link MapsJob}. */
final class MapsOperator extends AbstractStreamOperator<Long>
    implements OneInputStreamOperator<Long, Long>, Triggerable<String, Long>, BoundedOneInput {
  private static final long serialVersionUID = 1;

  /** A map's prefix ends with its namespace: here with no, one and eight bytes of ff. */
  private static final long[] NAMESPACES = {254, 255, 256, -1};

  private static final long TIMER_NAMESPACE = 0;

  private final MapStateDescriptor<Long, Long> plain = descriptor("plain", null);
  private final MapStateDescriptor<Long, Long> lasting = descriptor("lasting", Duration.ofDays(1));
  private final MapStateDescriptor<Long, Long> brief = descriptor("brief", Duration.ofMillis(1));

  private transient ValueState<long[]> stored;
  private transient InternalTimerService<Long> timers;
  private transient long lastWrite;

  /** The current key's digest, and its count of entries. */
  private transient long[] seen;

  private static MapStateDescriptor<Long, Long> descriptor(String name, Duration life) {
    var descriptor = new MapStateDescriptor<>(name, Types.LONG, Types.LONG);
    if (life != null) {
      descriptor.enableTimeToLive(StateTtlConfig.newBuilder(life).build());
    }
    return descriptor;
  }

  @Override
  public void open() throws Exception {
    stored = getPartitionedState(new ValueStateDescriptor<>("seen", long[].class));
    timers = getInternalTimerService("ends", LongSerializer.INSTANCE, this);
  }

  private MapState<Long, Long> map(MapStateDescriptor<Long, Long> descriptor, long namespace)
      throws Exception {
    return getPartitionedState(namespace, LongSerializer.INSTANCE, descriptor);
  }

  @Override
  public void processElement(StreamRecord<Long> record) throws Exception {
    seen = stored.value();
    if (seen == null) {
      seen = new long[2];
      timers.registerEventTimeTimer(TIMER_NAMESPACE, Long.MAX_VALUE);
    }
    long event = record.getValue();
    SplittableRandom dice = new SplittableRandom(event);
    long namespace = NAMESPACES[dice.nextInt(NAMESPACES.length)];
    MapState<Long, Long> map = map(dice.nextInt(3) == 0 ? lasting : plain, namespace);
    read(map, dice.nextInt(1000));
    map.put(dice.nextLong(-2000, 2000), event);
    if (dice.nextInt(100) == 0) {
      map(brief, -1).put(event, event);
      lastWrite = System.currentTimeMillis();
    }
    stored.update(seen);
  }

  private void read(MapState<Long, Long> map, int choice) throws Exception {
    if (choice < 2) {
      map.clear();
    } else if (choice < 30) {
      for (Iterator<Map.Entry<Long, Long>> all = map.iterator(); all.hasNext(); ) {
        long value = all.next().getValue();
        see(value);
        if (value % 11 == 0) {
          all.remove();
        }
      }
    } else if (choice < 100) {
      map.keys().forEach(this::see);
    } else if (choice < 170) {
      map.values().forEach(this::see);
    } else if (choice < 240) {
      map.entries().forEach(entry -> see(entry.getKey() ^ entry.getValue()));
    } else if (choice < 300) {
      readAsAnotherKey(map.values().iterator());
    } else if (!map.isEmpty()) {
      see(choice);
    }
  }

  /** An iterator keeps to the map that it was made for. */
  private void readAsAnotherKey(Iterator<Long> values) {
    Object key = getCurrentKey();
    getKeyedStateBackend().setCurrentKey(neighbourOf((String) key));
    values.forEachRemaining(this::see);
    getKeyedStateBackend().setCurrentKey(key);
  }

  /** Returns another key of the same hash, and so of the same key group. */
  private static String neighbourOf(String key) {
    return "" + (char) (key.charAt(0) - 1) + (char) (key.charAt(1) + 31) + key.substring(2);
  }

  private void see(long value) {
    seen[0] = new SplittableRandom(seen[0] + value).nextLong();
    seen[1]++;
  }

  /** The end of the input fires one timer for each key. */
  @Override
  public void onEventTime(InternalTimer<String, Long> timer) throws Exception {
    // The brief entries must all have expired.
    Thread.sleep(Math.max(0, lastWrite + 3 - System.currentTimeMillis()));
    seen = stored.value();
    map(brief, -1).values().forEach(this::see);
    map(lasting, 255).values().forEach(this::see);
    report();
  }

  @Override
  public void onProcessingTime(InternalTimer<String, Long> timer) {
    throw new AssertionError("no such timer is set");
  }

  /** Flink's iterator over the keys stays open while their maps are scanned. */
  @Override
  public void endInput() throws Exception {
    getKeyedStateBackend()
        .applyToAllKeys(
            -1L,
            LongSerializer.INSTANCE,
            plain,
            (key, map) -> {
              seen = new long[2];
              map.values().forEach(this::see);
              report();
            });
  }

  private void report() {
    getRuntimeContext().getLongCounter(MapsJob.DIGEST).add(seen[0]);
    getRuntimeContext().getLongCounter(MapsJob.ENTRIES).add(seen[1]);
  }
}
