package io.bloomrf;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.nio.file.Path;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.Future;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * RocksDB alone grows by some 200 bytes at each open, so the same rounds run with no filter too.
 */
class LeakTest {
  /** Over 10,000 rounds, this is about 50 bytes each. */
  private static final long MOST_KILOBYTES = 500;

  @TempDir Path folder;

  /** The heap is all touched at the start, and nothing is compiled, so only a leak can grow. */
  private long[] growth(int rounds, String kind) throws Exception {
    String printed =
        new OtherJvm(folder.resolve(kind))
            .flags("-Xms32m", "-Xmx32m", "-XX:+AlwaysPreTouch", "-XX:+UseSerialGC", "-Xint")
            .flags("-Drounds=" + rounds, "-D" + kind + "=true")
            .variable("MALLOC_ARENA_MAX", 1)
            .run("rounds");
    String lastLine = printed.substring(printed.lastIndexOf('\n') + 1);
    return Stream.of(lastLine.split(" ")).mapToLong(Long::parseLong).toArray();
  }

  /** Returns how many kilobytes more than with no filter the process has grown by. */
  private long leaked(int rounds, String kind) throws Exception {
    Future<long[]> plain = ForkJoinPool.commonPool().submit(() -> growth(rounds, "plain"));
    long[] growth = growth(rounds, kind);
    long kilobytes = growth[0] - plain.get()[0];
    assertEquals(0, growth[1], "more open files");
    assertEquals(0, growth[2], "more stored files");
    return kilobytes;
  }

  @Test
  void tenThousandRoundsLeakNeitherMemoryNorFiles() throws Exception {
    long kilobytes = leaked(10_000, "filtered");
    System.out.println(kilobytes + " kB more than with no filter");
    assertTrue(kilobytes < MOST_KILOBYTES, kilobytes + " kB more are resident");
  }

  @Test
  void plantedLeakIsNoticed() throws Exception {
    assertTrue(leaked(200, "leak") > MOST_KILOBYTES);
  }
}
