package io.bloomrf.benchmark;

import java.nio.file.Path;
import java.util.Collection;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.ToDoubleFunction;
import org.openjdk.jmh.infra.BenchmarkParams;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.options.CommandLineOptions;
import org.openjdk.jmh.runner.options.Options;
import org.openjdk.jmh.runner.options.OptionsBuilder;

/** Makes the databases, has JMH run {@link Reads} on them, and prints the table of docs/java.md. */
public final class ReadsTable {
  private ReadsTable() {}

  /** The property {@code folder} says where the databases go. The arguments are JMH's. */
  public static void main(String[] arguments) throws Exception {
    Options options =
        new OptionsBuilder()
            .parent(new CommandLineOptions(arguments))
            .shouldFailOnError(true)
            .build();
    Path folder = Path.of(System.getProperty("folder"));
    for (Store.Shape shape : Store.Shape.values()) {
      for (Keys keys : Keys.values()) {
        System.out.println("Writing " + keys.title + ", " + shape.title);
        new Store(folder, keys, shape, false).create();
        new Store(folder, keys, shape, true).create();
      }
    }
    print(new Runner(options).run());
  }

  private static void print(Collection<RunResult> results) {
    Map<String, String> cells = new HashMap<>();
    for (RunResult result : results) {
      BenchmarkParams given = result.getParams();
      cells.put(
          given.getParam("shape") + given.getParam("read") + given.getParam("keys"), cell(result));
    }
    System.out.println("\nSpeed beside BloomFilter(10), and microseconds before → after\n");
    System.out.print("| files | read |");
    for (Keys keys : Keys.values()) {
      System.out.print(" " + keys.title + " |");
    }
    System.out.println("\n|" + " --- |".repeat(2 + Keys.values().length));
    for (Store.Shape shape : Store.Shape.values()) {
      for (Read read : Read.values()) {
        System.out.print("| " + shape.title + " | " + read.title + " |");
        for (Keys keys : Keys.values()) {
          System.out.print(" " + cells.getOrDefault("" + shape + read + keys, "") + " |");
        }
        System.out.println();
      }
    }
  }

  private static String cell(RunResult result) {
    return String.format(
        Locale.ROOT,
        "**%.2fx** (%.1f → %.1f)",
        median(result, each -> total(each, "bloomNanos") / total(each, "bloomRfNanos")),
        median(result, each -> total(each, "bloomNanos") / total(each, "operations") / 1000),
        median(result, each -> total(each, "bloomRfNanos") / total(each, "operations") / 1000));
  }

  private static double total(IterationResult iteration, String name) {
    return iteration.getSecondaryResults().get(name).getScore();
  }

  private static double median(RunResult result, ToDoubleFunction<IterationResult> figure) {
    double[] all =
        result.getAggregatedResult().getIterationResults().stream()
            .mapToDouble(figure)
            .sorted()
            .toArray();
    return all[all.length / 2];
  }
}
