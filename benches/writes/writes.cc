// Times flushes and compactions under bloomRF beside a 10-bit Bloom filter, in processor time.
//
//   writes [ROWS [ROUNDS [TEXT]]]
//
// The defaults are 1000000 rows and 5 rounds. With TEXT, only keys with that in their name are run.
//
// Values have 16 bytes and nothing is compressed, so that the filter's share is large. The rows are
// flushed as overlapping files, which are then compacted into one run. There are four large files,
// with whole or with partitioned filters, or forty small ones, such as a stream processor writes.
// Partitions are held in the block cache, so the compaction's are lean. Putting the rows into the
// memtable is not timed. The databases are made under TMPDIR.

#include <algorithm>
#include <cstdio>
#include <ctime>

#include "benches/reads/tables.h"

namespace {

constexpr uint64_t kFirstTime = 1'790'000'000'000, kMonth = 2'600'000'000;
constexpr char kOptions[] =
    "write_buffer_size=4G;level0_slowdown_writes_trigger=1000;level0_stop_writes_trigger=1000;";
constexpr char kPartitioned[] =
    "block_based_table_factory={partition_filters=true;index_type=kTwoLevelIndexSearch};";

// In the table whose name ends so, nine rows in ten are deleted a twentieth of the rows later.
constexpr std::string_view kSoonDeleted = ", most soon deleted";

// A key, and whether it is deleted there.
using Write = std::pair<std::string, bool>;

struct Setup {
  std::string name, options;
  // It has `thinning` times fewer rows, so that all take about as long.
  uint64_t flushes, thinning;
};

const Setup kSetups[] = {
    {"whole filters", "", 4, 1}, {"partitioned", kPartitioned, 4, 1}, {"small files", "", 40, 4}};

std::string Word(uint64_t number) {
  static constexpr const char* kParts[] = {"an",  "ar", "be", "ca", "con", "de", "er", "ex",
                                           "ing", "la", "ma", "o",  "per", "re", "ta", "un"};
  std::string word;
  for (uint64_t bits = Mix(number), parts = 3 + bits % 3; parts > 0; --parts) {
    word += kParts[(bits >>= 4) % 16];
  }
  return word;
}

// Groups have about ten rows.
std::vector<Table> Tables(uint64_t rows) {
  const auto group = [rows](uint64_t row) { return Mix(row) % (rows / 10); };
  const auto time = [](uint64_t row) { return kFirstTime + Mix(~row) % kMonth; };
  const auto hash = [](uint64_t number) { return Key(Mix(number)) + Key(Mix(~number)); };
  const auto events = [=](uint64_t row) { return hash(group(row)) + Key(time(row)); };
  const auto users = [=](uint64_t row) {
    return "user:" + std::to_string(group(row)) + ":" + std::to_string(time(row));
  };
  const auto triples = [=](uint64_t row) {
    return hash(group(row)) + hash(Mix(~row) % 30) + hash(row);
  };
  const auto paths = [=](uint64_t row) {
    std::string path = Word(row) + ".json";
    for (uint64_t folder = group(row); folder > 0; folder = Mix(folder) % (folder / 4 + 1)) {
      path = Word(~folder) + "/" + path;
    }
    return path;
  };
  const auto binary_tables = [=](uint64_t row) {
    return row % 3 == 0   ? "\x01" + Key(group(row)) + Key(time(row))
           : row % 3 == 1 ? "\x02" + events(row)
                          : "\x03" + Word(row) + "@example.org" + '\0' + Key(row);
  };
  const auto text_tables = [=](uint64_t row) {
    const std::string id = std::to_string(group(row));
    return row % 4 == 0   ? "order:" + id + ":" + std::to_string(time(row))
           : row % 4 == 1 ? "user:" + id + ":" + Word(Mix(~row) % 20)
           : row % 4 == 2 ? "session:" + rdb::Slice(hash(row)).ToString(/*hex=*/true)
                          : "idx:email:" + Word(row) + "@example.org:" + id;
  };
  const auto little = [](uint64_t number) {
    const std::string big = Key(number);
    return std::string(big.rbegin(), big.rend());
  };
  const auto address = [=](uint64_t id) { return Word(id) + "." + Word(~id) + "@example.org"; };
  const auto key_group = [](uint64_t id) { return std::string(1, Mix(~id) % 128); };
  const auto timers = [=](uint64_t row) {
    const std::string name = address(group(row));
    return key_group(group(row)) + static_cast<char>(name.size() + 1) + name + '\0' +
           Key(time(row));
  };
  const auto joined = [=](uint64_t row) {
    const uint64_t id = Mix(row) % (rows / 2);
    const auto header = [](char size) { return std::string(3, 0) + size + std::string(8, 0); };
    return key_group(id) + header(16) + little(id) + '\0' + header(32) + little(id) +
           little(Mix(~row) % 1'000'000) + little(time(row));
  };
  const auto sessions = [=](uint64_t row) {
    return address(group(row)) + Key(time(row)) + Key(time(row) - Mix(row) % 3'600'000);
  };
  // A few of the 250 topics are busy.
  const auto topic = [](uint64_t row) {
    return Mix(row) % (1 + Mix(~row) % 250) / (row % 2 ? 1 : 50);
  };
  const auto offset = [](uint64_t row) { return Key(Mix(Mix(row)) % 8).substr(4) + Key(row); };
  const auto numbered = [=](uint64_t row) { return Key(topic(row)).substr(4) + offset(row); };
  const auto named = [=](uint64_t row) {
    const std::string name = Word(topic(row));
    return Key(name.size()).substr(4) + name + offset(row);
  };
  return {{"8 random bytes", rows, [](uint64_t row) { return Key(Mix(row)); }},
          {"account(16) time(8)", rows, events},
          {"subject(16) predicate(16) object(16)", rows, triples},
          {"user:{id}:{ms}", rows, users},
          {"{word}/{ms}", rows,
           [=](uint64_t row) { return Word(group(row)) + "/" + std::to_string(time(row)); }},
          {"paths of any depth", rows, paths},
          {"three binary tables", rows, binary_tables},
          {"four text tables", rows, text_tables},
          {"group(1) length(1) text 00 time(8)", rows, timers},
          {"group(1) length(1) text 00 time(8)" + std::string(kSoonDeleted), rows, timers},
          {"rows of little-endian numbers", rows, joined},
          {"address end(8) start(8)", rows, sessions},
          {"topic(4) queue(4) offset(8)", rows, numbered},
          {"length(4) name queue(4) offset(8)", rows, named}};
}

template <typename Work>
double SecondsOf(Work work) {
  const std::clock_t start = std::clock();
  work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

// `writes` are sorted within each flush, which makes their untimed part quick.
double SecondsToWrite(const std::string& filter, const std::string& options,
                      const std::vector<std::vector<Write>>& writes) {
  Database db(filter, options);
  double seconds = 0;
  for (const std::vector<Write>& flushed : writes) {
    for (const auto& [key, deletes] : flushed) {
      Check(deletes ? db->Delete(Unlogged(), key) : db->Put(Unlogged(), key, "sixteen bytes..."));
    }
    seconds += SecondsOf([&] { Check(db->Flush({})); });
  }
  return seconds + SecondsOf([&] { db.MoveTo(6, /*file_bytes=*/64 << 20); });
}

double Median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

// Prints its two cells, and returns the speed.
double Measure(const Table& table, const Setup& setup, uint64_t rounds) {
  const uint64_t rows = table.rows;
  std::vector<std::vector<Write>> writes(setup.flushes);
  for (uint64_t row = 0; row < rows; ++row) {
    std::vector<Write>& flushed = writes[row * setup.flushes / rows];
    flushed.emplace_back(table.key(row), false);
    if (table.name.ends_with(kSoonDeleted) && row >= rows / 20 && row % 10 != 0) {
      flushed.emplace_back(table.key(row - rows / 20), true);
    }
  }
  for (std::vector<Write>& flushed : writes) std::sort(flushed.begin(), flushed.end());
  std::vector<double> times, speeds;
  for (uint64_t round = 0; round < rounds; ++round) {
    times.push_back(SecondsToWrite(Database::kBloom, kOptions + setup.options, writes));
    speeds.push_back(times.back() / SecondsToWrite("", kOptions + setup.options, writes));
  }
  // A key is written twice, unless it is deleted.
  std::printf(" %.0f | %.2f |", Median(times) * 1e9 / (2.0 * rows), Median(speeds));
  return Median(speeds);
}

}  // namespace

int main(int count, char** arguments) {
  const uint64_t rows = count > 1 ? std::strtoull(arguments[1], nullptr, 10) : 1'000'000;
  const uint64_t rounds = count > 2 ? std::strtoull(arguments[2], nullptr, 10) : 5;
  const std::string wanted = count > 3 ? arguments[3] : "";
  Check(count <= 4 && rows >= 1000 && rounds > 0,
        "usage: writes [ROWS [ROUNDS [TEXT]]], with 1000 rows or more");
  std::printf("| keys |");
  for (const Setup& setup : kSetups) std::printf(" %s: Bloom, ns | speed |", setup.name.c_str());
  std::puts("\n| --- | --- | --- | --- | --- | --- | --- |");
  std::vector<double> all;
  const std::vector<Table> tables = Tables(rows);
  for (size_t at = 0; at < tables.size(); ++at) {
    const Table& table = tables[at];
    if (table.name.find(wanted) == table.name.npos) continue;
    std::printf("| %s |", table.name.c_str());
    for (const Setup& setup : kSetups) {
      all.push_back(Measure(Tables(rows / setup.thinning)[at], setup, rounds));
    }
    std::puts("");
    std::fflush(stdout);
  }
  Check(!all.empty(), "no keys have " + wanted + " in their name");
  std::printf("\nThe median speed is %.2f, and the worst %.2f.\n", Median(all),
              *std::min_element(all.begin(), all.end()));
}
