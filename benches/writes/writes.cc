// Times flushes and compactions under bloomRF beside a 10-bit Bloom filter, in processor time.
//
//   writes [ROWS [ROUNDS]]    the defaults are 1000000 and 5
//
// Values have 16 bytes and nothing is compressed, so that the filter's share is at its largest. The
// rows are flushed as four overlapping files, which are then compacted into one run. Putting them
// into the memtable is not timed. The databases are made under TMPDIR.

#include <algorithm>
#include <cstdio>
#include <ctime>

#include "benches/reads/tables.h"

namespace {

constexpr uint64_t kFlushes = 4, kFirstTime = 1'790'000'000'000, kMonth = 2'600'000'000;
constexpr char kOptions[] = "write_buffer_size=4G;";
constexpr char kPartitioned[] =
    "block_based_table_factory={partition_filters=true;index_type=kTwoLevelIndexSearch};";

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
  return {{"8 random bytes", rows, [](uint64_t row) { return Key(Mix(row)); }},
          {"account(16) time(8)", rows, events},
          {"subject(16) predicate(16) object(16)", rows, triples},
          {"user:{id}:{ms}", rows, users},
          {"{word}/{ms}", rows,
           [=](uint64_t row) { return Word(group(row)) + "/" + std::to_string(time(row)); }},
          {"paths of any depth", rows, paths},
          {"three binary tables", rows, binary_tables},
          {"four text tables", rows, text_tables}};
}

template <typename Work>
double SecondsOf(Work work) {
  const std::clock_t start = std::clock();
  work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

// `keys` are sorted within each flush, which makes the untimed puts quick.
double SecondsToWrite(const std::string& filter, const std::string& options,
                      const std::vector<std::vector<std::string>>& keys) {
  Database db(filter, options);
  double seconds = 0;
  for (const std::vector<std::string>& flushed : keys) {
    for (const std::string& key : flushed) Check(db->Put(Unlogged(), key, "sixteen bytes..."));
    seconds += SecondsOf([&] { Check(db->Flush({})); });
  }
  return seconds + SecondsOf([&] { db.MoveTo(6, /*file_bytes=*/64 << 20); });
}

double Median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

}  // namespace

int main(int count, char** arguments) {
  const uint64_t rows = count > 1 ? std::strtoull(arguments[1], nullptr, 10) : 1'000'000;
  const uint64_t rounds = count > 2 ? std::strtoull(arguments[2], nullptr, 10) : 5;
  Check(count <= 3 && rows >= 100 && rounds > 0,
        "usage: writes [ROWS [ROUNDS]], with 100 rows or more");
  std::puts("| keys | Bloom, ns a key | speed | partitioned: Bloom, ns | speed |");
  std::puts("| --- | --- | --- | --- | --- |");
  std::vector<double> all;
  for (const Table& table : Tables(rows)) {
    std::vector<std::vector<std::string>> keys(kFlushes);
    for (uint64_t row = 0; row < rows; ++row) keys[row * kFlushes / rows].push_back(table.key(row));
    for (std::vector<std::string>& flushed : keys) std::sort(flushed.begin(), flushed.end());
    std::printf("| %s |", table.name.c_str());
    for (const std::string& options :
         {std::string(kOptions), std::string(kOptions) + kPartitioned}) {
      std::vector<double> times, speeds;
      for (uint64_t round = 0; round < rounds; ++round) {
        times.push_back(SecondsToWrite(Database::kBloom, options, keys));
        speeds.push_back(times.back() / SecondsToWrite("", options, keys));
      }
      all.push_back(Median(speeds));
      // Each key is written twice.
      std::printf(" %.0f | %.2f |", Median(times) * 1e9 / (2.0 * rows), all.back());
    }
    std::puts("");
    std::fflush(stdout);
  }
  std::printf("\nThe median speed is %.2f, and the worst %.2f.\n", Median(all),
              *std::min_element(all.begin(), all.end()));
}
