package io.bloomrf.benchmark;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;

/**
 * Debian's package index as events, in its own order. There is one for each package that another
 * one wants, and one for each that another one breaks. It carries that other package's entry.
 */
final class Debian extends RichMapFunction<Long, Event> {
  private static final long serialVersionUID = 1;
  private static final Pattern FIELD =
      Pattern.compile("(?m)^(?:(Depends|Pre-Depends|Recommends|Suggests)|Breaks|Conflicts): (.*)$");

  private record Relation(boolean isWanted, String name, String entry) {}

  private final String index;
  private final int mostExtraBytes;
  private transient List<Relation> relations;

  /** {@code index} holds what {@code apt-cache dumpavail} prints. */
  Debian(Path index, int mostExtraBytes) {
    this.index = index.toString();
    this.mostExtraBytes = mostExtraBytes;
  }

  static int eventsIn(Path index) throws IOException {
    return read(index, 0).size();
  }

  private static List<Relation> read(Path index, int mostExtraBytes) throws IOException {
    List<Relation> relations = new ArrayList<>();
    for (String entry : Files.readString(index).split("\n\n")) {
      String start = entry.substring(0, Math.min(entry.length(), mostExtraBytes));
      for (Matcher field = FIELD.matcher(entry); field.find(); ) {
        for (String named : field.group(2).split(", | \\| ")) {
          relations.add(new Relation(field.group(1) != null, named.split(" ")[0], start));
        }
      }
    }
    return relations;
  }

  @Override
  public void open(OpenContext context) throws IOException {
    relations = read(Path.of(index), mostExtraBytes);
  }

  @Override
  public Event map(Long number) {
    Relation relation = relations.get(number.intValue());
    Event event = new Event();
    event.isFirst = relation.isWanted();
    event.name = relation.name();
    event.number = number;
    event.extra = relation.entry();
    return event;
  }
}
