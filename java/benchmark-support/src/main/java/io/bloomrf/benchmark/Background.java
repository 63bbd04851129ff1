package io.bloomrf.benchmark;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.locks.LockSupport;

/** The threads of this process in which RocksDB flushes and compacts. */
final class Background {
  private long nanosSoFar = nanos();

  /** Waits until they rest, and returns the processor time that they took since the last call. */
  long awaitRest() {
    long start = nanosSoFar;
    long before;
    nanosSoFar = nanos();
    do {
      LockSupport.parkNanos(20_000_000);
      before = nanosSoFar;
      nanosSoFar = nanos();
    } while (nanosSoFar != before);
    return nanosSoFar - start;
  }

  private static long nanos() {
    long nanos = 0;
    try (DirectoryStream<Path> threads = Files.newDirectoryStream(Path.of("/proc/self/task"))) {
      for (Path thread : threads) {
        nanos += nanosOf(thread);
      }
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
    return nanos;
  }

  private static long nanosOf(Path thread) throws IOException {
    try {
      boolean isRocksDbs = Files.readString(thread.resolve("comm")).startsWith("rocksdb:");
      return isRocksDbs
          ? Long.parseLong(Files.readString(thread.resolve("schedstat")).split(" ")[0])
          : 0;
    } catch (IOException error) {
      // Some thread of the JVM has just ended. RocksDB's never do.
      if (Files.exists(thread)) {
        throw error;
      }
      return 0;
    }
  }
}
