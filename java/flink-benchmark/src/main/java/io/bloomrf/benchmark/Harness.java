package io.bloomrf.benchmark;

import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;

/** What {@code scripts/flink} runs. */
public final class Harness {
  private Harness() {}

  /**
   * Takes the three parts of an {@link Installation}, and then {@code check}. Or else it takes
   * {@code cache} or {@code disk}, Debian's index, and a part of the titles of the jobs to time.
   */
  public static void main(String[] arguments) throws Exception {
    Installation flink = new Installation(Path.of(arguments[0]), arguments[1], arguments[2]);
    if (arguments[3].equals("check")) {
      Checks.run(flink);
      return;
    }
    String wanted = arguments[5];
    List<Workload> workloads =
        Arrays.stream(Workload.values()).filter(each -> each.title.contains(wanted)).toList();
    if (workloads.isEmpty()) {
      throw new IllegalArgumentException("no job has " + wanted + " in its title");
    }
    new Speeds(flink, Path.of(arguments[4]), arguments[3].equals("disk")).print(workloads);
  }
}
