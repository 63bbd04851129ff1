package io.bloomrf.flink.maps;

import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.operators.ChainingStrategy;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.transformations.PhysicalTransformation;

/** Flink 1 gives an operator a task of its own, unless it is told otherwise. */
public final class Chaining {
  private Chaining() {}

  /** Runs {@code operator} in the task that makes {@code input}. */
  public static SingleOutputStreamOperator<Long> append(
      DataStream<Long> input, String name, OneInputStreamOperator<Long, Long> operator) {
    var stream = input.transform(name, Types.LONG, operator);
    ((PhysicalTransformation<?>) stream.getTransformation())
        .setChainingStrategy(ChainingStrategy.ALWAYS);
    return stream.uid(name).setParallelism(input.getParallelism());
  }
}
