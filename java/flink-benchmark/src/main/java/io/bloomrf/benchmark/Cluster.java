package io.bloomrf.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import org.apache.flink.util.FileUtils;

/** A Flink cluster on loopback, whose JobManager and TaskManagers are processes of their own. */
final class Cluster implements AutoCloseable {
  private static final String LOOPBACK = "127.0.0.1";

  /** A process that nobody has stopped by then is killed. */
  private static final int MOST_SECONDS = 3600;

  final Rest rest;

  private final Path folder;
  private final String classPath;
  private final int restPort;
  private final List<Process> processes = new CopyOnWriteArrayList<>();
  private final Thread atExit = new Thread(this::killAll);

  /** Starts the JobManager. All its files go into the new {@code folder}. */
  Cluster(Path folder, String classPath, Map<String, String> options) throws IOException {
    this.folder = Files.createDirectory(folder);
    this.classPath = classPath;
    int[] ports = FreePorts.find();
    restPort = ports[0];
    rest = new Rest("http://" + LOOPBACK + ":" + restPort);

    Map<String, String> all = new TreeMap<>(clientOptions());
    List.of("rest.bind-address", "jobmanager.bind-host", "taskmanager.bind-host")
        .forEach(host -> all.put(host, LOOPBACK));
    List.of("jobmanager.rpc.address", "taskmanager.host").forEach(host -> all.put(host, LOOPBACK));
    all.put("jobmanager.rpc.port", Integer.toString(ports[1]));
    all.put("security.delegation.tokens.enabled", "false");
    all.put("io.tmp.dirs", folder.toString());
    all.put("execution.checkpointing.dir", folder.resolve("checkpoints").toUri().toString());
    all.put("execution.checkpointing.incremental", "true");
    // Flink's scripts would work these out.
    all.put("taskmanager.cpu.cores", "2");
    List.of("framework.heap.size", "framework.off-heap.size", "task.off-heap.size")
        .forEach(part -> all.put("taskmanager.memory." + part, "128m"));
    List.of("network.min", "network.max", "jvm-overhead.min", "jvm-overhead.max")
        .forEach(part -> all.put("taskmanager.memory." + part, "128m"));
    all.put("taskmanager.memory.jvm-metaspace.size", "256m");
    all.put("taskmanager.memory.task.heap.size", "1920m");
    all.putAll(options);
    List<String> lines = new ArrayList<>();
    all.forEach((name, value) -> lines.add(name + ": '" + value.replace("'", "''") + "'"));
    Files.write(folder.resolve("config.yaml"), lines);

    Runtime.getRuntime().addShutdownHook(atExit);
    start("entrypoint.StandaloneSessionClusterEntrypoint");
  }

  /** The options that give each TaskManager so many slots, of so much managed memory each. */
  static Map<String, String> withSlots(int slots, int megabytes) {
    return new HashMap<>(
        Map.of(
            "taskmanager.numberOfTaskSlots",
            Integer.toString(slots),
            "taskmanager.memory.managed.size",
            slots * megabytes + "m"));
  }

  /** The options with which a client runs its jobs here. */
  Map<String, String> clientOptions() {
    return new HashMap<>(
        Map.of(
            "execution.target",
            "remote",
            "rest.address",
            LOOPBACK,
            "rest.port",
            Integer.toString(restPort),
            "restart-strategy.type",
            "none"));
  }

  /** Starts so many, and waits until they have joined. */
  void addTaskManagers(int count) throws Exception {
    for (int started = 0; started < count; started++) {
      start("taskexecutor.TaskManagerRunner");
    }
    long deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(2);
    while (rest.taskManagers() != processes.size() - 1) {
      if (System.nanoTime() > deadline || !processes.stream().allMatch(Process::isAlive)) {
        throw new IOException("the cluster did not start:\n" + Files.readString(log()));
      }
      Thread.sleep(100);
    }
  }

  /** Kills the oldest, without warning. */
  void killTaskManager() {
    kill(processes.remove(1));
  }

  private Path log() {
    return folder.resolve("log");
  }

  private void start(String main) throws IOException {
    String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
    List<String> command = new ArrayList<>(List.of("timeout", "-s", "KILL", "" + MOST_SECONDS));
    command.addAll(List.of(java, "-Xmx2g", "-Djava.io.tmpdir=" + folder, "-cp", classPath));
    command.add("--add-opens=java.base/java.util=ALL-UNNAMED");
    command.addAll(List.of("org.apache.flink.runtime." + main, "--configDir", folder.toString()));
    processes.add(
        new ProcessBuilder(command)
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .redirectOutput(ProcessBuilder.Redirect.appendTo(log().toFile()))
            .start());
  }

  /** {@code timeout} ends with the JVM that it has started. */
  private static void kill(Process timeout) {
    do {
      timeout.children().forEach(ProcessHandle::destroyForcibly);
      timeout.onExit().completeOnTimeout(null, 1, TimeUnit.SECONDS).join();
    } while (timeout.isAlive());
  }

  private void killAll() {
    processes.forEach(Cluster::kill);
  }

  /** Stops it, and deletes its files. */
  @Override
  public void close() throws IOException {
    killAll();
    Runtime.getRuntime().removeShutdownHook(atExit);
    FileUtils.deleteDirectory(folder.toFile());
  }
}
