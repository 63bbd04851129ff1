package io.bloomrf.benchmark;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;

/** Finds two ports of loopback that nothing listens on. */
public final class FreePorts {
  private FreePorts() {}

  static int[] find() throws IOException {
    InetAddress loopback = InetAddress.getByName("127.0.0.1");
    try (ServerSocket first = new ServerSocket(0, 1, loopback);
        ServerSocket second = new ServerSocket(0, 1, loopback)) {
      return new int[] {first.getLocalPort(), second.getLocalPort()};
    }
  }

  /** Prints them. It takes no arguments. */
  public static void main(String[] arguments) throws IOException {
    int[] ports = find();
    System.out.println(ports[0] + " " + ports[1]);
  }
}
