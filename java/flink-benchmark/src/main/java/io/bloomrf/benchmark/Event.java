package io.bloomrf.benchmark;

/** A record of every timed job. It is public and plain, so that Flink takes it for a POJO. */
public final class Event {
  /** Of a join's two inputs, it belongs to the first: it is an auction, and no bid. */
  public boolean isFirst;

  /** The auction, or the bidder. */
  public long id;

  /** What a join on text takes in place of the id. */
  public String name = "";

  /** The bid, or the reserve price. */
  public long price;

  /** Its time, which no other event has. */
  public long number;

  /** Text that brings it to its size. */
  public String extra;

  /** Flink makes one by its class. */
  public Event() {}
}
