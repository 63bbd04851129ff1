package io.bloomrf.benchmark;

import java.io.IOException;
import java.io.InputStream;
import java.io.Serializable;
import java.net.ConnectException;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import org.apache.flink.api.common.JobID;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;

/** What the harness asks of a JobManager's REST interface at {@code address}. */
record Rest(String address) implements Serializable {
  private static final int PATIENCE_MILLIS = 60_000;

  /** Returns how many have joined, which is 0 while the JobManager starts. */
  int taskManagers() throws IOException {
    try {
      HttpURLConnection call = open("/overview");
      return call.getResponseCode() == 200 ? answerTo(call).path("taskmanagers").asInt() : 0;
    } catch (ConnectException starting) {
      return 0;
    }
  }

  /** Starts a checkpoint, and returns the path under which its progress is told. */
  String startCheckpoint(JobID job) throws IOException {
    String path = "/jobs/" + job + "/checkpoints";
    HttpURLConnection call = open(path);
    call.setDoOutput(true);
    call.getOutputStream().write("{}".getBytes(StandardCharsets.UTF_8));
    return path + "/" + answerTo(call).path("request-id").asText();
  }

  void takeCheckpoint(JobID job) throws IOException, InterruptedException {
    String progress = startCheckpoint(job);
    JsonNode outcome;
    // Flink gives a checkpoint up after ten minutes.
    while ((outcome = get(progress).path("operation")).isMissingNode() || outcome.isNull()) {
      Thread.sleep(50);
    }
    if (!outcome.hasNonNull("checkpointId")) {
      throw new IOException("a checkpoint failed: " + outcome);
    }
  }

  /** Returns the {@code counts} of a job's checkpoints, and facts of the {@code latest} ones. */
  JsonNode checkpoints(JobID job) throws IOException {
    return get("/jobs/" + job + "/checkpoints");
  }

  boolean hasChangelog(JobID job) throws IOException {
    return get("/jobs/" + job + "/checkpoints/config").path("state_changelog_enabled").asBoolean();
  }

  private JsonNode get(String path) throws IOException {
    return answerTo(open(path));
  }

  private HttpURLConnection open(String path) throws IOException {
    var call =
        (HttpURLConnection) URI.create(address + path).toURL().openConnection(Proxy.NO_PROXY);
    call.setReadTimeout(PATIENCE_MILLIS);
    return call;
  }

  private static JsonNode answerTo(HttpURLConnection call) throws IOException {
    try (InputStream answer = call.getInputStream()) {
      return new ObjectMapper().readTree(answer);
    }
  }
}
