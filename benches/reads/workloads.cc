#include "workloads.h"

#include <array>
#include <utility>

namespace {

constexpr uint64_t kFirstTime = 1'790'000'000'000, kMonth = 2'600'000'000;

uint64_t Sum(const rdb::Iterator& rows) {
  return static_cast<uint8_t>(rows.key()[rows.key().size() - 1]) + rows.value().size();
}

// Up to `count` rows from `from`, for as long as they start with `prefix`.
uint64_t Scan(rdb::Iterator& rows, const rdb::Slice& from, uint64_t count, bool backward = false,
              const rdb::Slice& prefix = {}) {
  uint64_t sum = 0;
  backward ? rows.SeekForPrev(from) : rows.Seek(from);
  while (rows.Valid() && rows.key().starts_with(prefix)) {
    sum = 31 * sum + Sum(rows);
    if (--count == 0) break;
    backward ? rows.Prev() : rows.Next();
  }
  Check(rows.status());
  return sum;
}

std::unique_ptr<rdb::Iterator> Fresh(Reader& reader, const rdb::ReadOptions& options = {}) {
  return std::unique_ptr<rdb::Iterator>(reader.db.NewIterator(options));
}

rdb::Iterator& Kept(Reader& reader) {
  if (reader.kept == nullptr) reader.kept = Fresh(reader);
  return *reader.kept;
}

uint64_t ScanUpTo(Reader& reader, const std::string& from, const rdb::Slice& upper) {
  rdb::ReadOptions options;
  options.iterate_upper_bound = &upper;
  return Scan(*Fresh(reader, options), from, UINT64_MAX);
}

using Pick = std::function<std::string(Reader&)>;

Pick Stored(const Table& table) {
  return [=](Reader& reader) { return table.key(reader.Below(table.rows)); };
}

Pick Absent(const Table& table) {
  return [=](Reader& reader) { return table.key(table.rows + reader.Below(1ull << 40)); };
}

Read Rows(const Pick& pick, uint64_t count, bool backward = false) {
  return {std::to_string(count) + (count == 1 ? " row" : " rows") + (backward ? ", reverse" : ""),
          [=](Reader& reader) { return Scan(*Fresh(reader), pick(reader), count, backward); }};
}

Read Get(const std::string& name, const Pick& pick) {
  return {name, [=](Reader& reader) {
            rdb::PinnableSlice value;
            const rdb::Status status =
                reader.db.Get({}, reader.db.DefaultColumnFamily(), pick(reader), &value);
            if (!status.IsNotFound()) Check(status);
            return value.size();
          }};
}

Read MultiGet(const Pick& pick) {
  return {"multi_get of 32 stored keys", [=](Reader& reader) {
            constexpr size_t kBatch = 32;
            std::array<std::string, kBatch> keys;
            std::array<rdb::Slice, kBatch> slices;
            std::array<rdb::PinnableSlice, kBatch> values;
            std::array<rdb::Status, kBatch> statuses;
            for (size_t at = 0; at < kBatch; ++at) slices[at] = keys[at] = pick(reader);
            reader.db.MultiGet({}, reader.db.DefaultColumnFamily(), kBatch, slices.data(),
                               values.data(), statuses.data());
            uint64_t sum = 0;
            for (const rdb::PinnableSlice& value : values) sum += value.size();
            return sum;
          }};
}

// The rows that share a stored key's start, up to where `cut` says, with no bound.
Read PrefixLoop(const std::string& name, const Pick& pick, size_t (*cut)(const std::string&),
                const rdb::ReadOptions& options = {}) {
  return {name, [=](Reader& reader) {
            std::string prefix = pick(reader);
            prefix.resize(cut(prefix));
            return Scan(*Fresh(reader, options), prefix, UINT64_MAX, false, prefix);
          }};
}

template <char kDelimiter>
size_t ThroughLast(const std::string& key) {
  return key.rfind(kDelimiter) + 1;
}

Read InTwoThreads(Read read) { return {read.name + ", 2 threads", read.run, 2}; }

// The keys' last `varying` bytes span a narrow range, which is nearly always empty.
std::vector<Read> UsualReads(const Table& table, size_t varying) {
  const Pick stored = Stored(table), absent = Absent(table);
  const auto narrow = [=](const Pick& pick) {
    return [=](Reader& reader) {
      const std::string from = pick(reader);
      return ScanUpTo(reader, from, from.substr(0, from.size() - varying) + '\xff');
    };
  };
  return {
      Rows(absent, 1),
      Rows(absent, 1, /*backward=*/true),
      {"1 row, kept iterator",
       [=](Reader& reader) { return Scan(Kept(reader), absent(reader), 1); }},
      {"an empty range", narrow(absent)},
      {"a range with a row", narrow(stored)},
      Rows(absent, 10),
      Rows(absent, 100),
      Rows(absent, 1000),
      Rows(absent, 1000, /*backward=*/true),
      Get("get of a stored key", stored),
      Get("get of an absent key", absent),
      MultiGet(stored),
      InTwoThreads(Rows(absent, 1)),
      InTwoThreads(Rows(absent, 100)),
  };
}

// A join's seeks in one term's list, each for a document about `hop` rows further on.
Read Hops(uint64_t terms, uint64_t hop) {
  return {"100 ascending seeks, " + std::to_string(hop) + " rows apart", [=](Reader& reader) {
            const std::string term =
                "term" + std::to_string(Mix(reader.Below(terms)) % 99999) + "#";
            uint64_t sum = 0, document = 0;
            for (int seek = 0; seek < 100; ++seek) {
              // A list has one document in 1,000.
              document += reader.Below(2000 * hop);
              sum += Scan(Kept(reader), term + Padded(document, 8), 1);
            }
            return sum;
          }};
}

void AddUsual(uint64_t rows, std::vector<Workload>& all) {
  const auto account = [=](uint64_t row) { return Mix(row) % (rows / 50); };
  const auto time = [](uint64_t row) { return kFirstTime + Mix(Mix(row)) % kMonth; };
  const Table uniform{"8 random bytes", rows, [](uint64_t row) { return Key(Mix(row)); }};
  const Table events{"account(16) time(8)", rows, [=](uint64_t row) {
                       return Key(Mix(account(row))) + Key(Mix(~account(row))) + Key(time(row));
                     }};
  const Table text{"user:{id}:{ms}", rows, [=](uint64_t row) {
                     return "user:" + std::to_string(Mix(account(row)) % 100'000'000) + ":" +
                            std::to_string(time(row));
                   }};
  for (const auto& [table, varying] : {std::pair{uniform, 3}, {events, 2}, {text, 5}}) {
    for (const Shape& shape : {kOverlapping, kLeveled, kOneRun}) {
      all.push_back({table, shape, UsualReads(table, varying)});
    }
  }

  const auto under = [&](const std::string& name, const std::string& options) {
    return Table{events.name + ", " + name, rows, events.key, options};
  };
  const Pick stored = Stored(events), absent = Absent(events);
  rdb::ReadOptions in_prefix;
  in_prefix.prefix_same_as_start = true;
  const auto sixteen = [](const std::string&) { return size_t{16}; };
  const Pick stranger = [](Reader& reader) { return Key(reader.dice()) + Key(reader.dice()); };
  for (const Shape& shape : {kLeveled, kOneRun}) {
    all.push_back({under("prefix extractor", "prefix_extractor=fixed:16"),
                   shape,
                   {PrefixLoop("an account's rows", stored, sixteen, in_prefix),
                    PrefixLoop("an absent account's rows", stranger, sixteen, in_prefix),
                    Get("get of a stored key", stored)}});
  }
  const std::vector<Read> some = {Rows(absent, 1), Rows(absent, 10), Rows(absent, 100),
                                  Get("get of a stored key", stored), MultiGet(stored)};
  all.push_back({under("filters in the cache",
                       "block_based_table_factory={cache_index_and_filter_blocks=true}"),
                 kLeveled, some});
  all.push_back({under("partitioned filters",
                       "block_based_table_factory={cache_index_and_filter_blocks=true;"
                       "partition_filters=true;index_type=kTwoLevelIndexSearch}"),
                 kLeveled, some});
}

// Tables on which the filter can save little.
void AddHard(uint64_t rows, std::vector<Workload>& all) {
  const uint64_t fewer = rows / 5;
  const Table items{"item:{n}:{field}", fewer, [](uint64_t row) {
                      constexpr std::array kFields{"count", "name", "owner", "price", "state"};
                      return "item:" + std::to_string(row / 5) + ":" + kFields[row % 5];
                    }};
  all.push_back({items,
                 kOneRun,
                 {PrefixLoop("an item's fields", Stored(items), ThroughLast<':'>),
                  Get("get of a stored key", Stored(items)), MultiGet(Stored(items))}});

  // The multiplier is a prime, so each run gets numbers from all over.
  const Table dense{"dense numbers", fewer,
                    [=](uint64_t row) { return Key(row * 1'000'003 % fewer); }};
  for (const Shape& shape : {kLeveled, kOneRun}) {
    all.push_back({dense,
                   shape,
                   {Get("get of a stored key", Stored(dense)), MultiGet(Stored(dense)),
                    Rows(Stored(dense), 10)}});
  }

  Table counters{"counter:{id}", fewer,
                 [=](uint64_t row) { return "counter:" + std::to_string(Mix(row) % (fewer / 10)); },
                 "merge_operator=stringappend"};
  counters.write = [](rdb::DB& db, uint64_t, const std::string& key, const std::string&) {
    return db.Merge(Unlogged(), key, "1");
  };
  all.push_back({counters, kEven, {Get("get of merge operands", Stored(counters))}});

  // Each row but every tenth is deleted by the next run.
  Table queue{"jobs, most deleted", fewer,
              [](uint64_t row) { return "job:" + Padded(Mix(row), 20); }};
  queue.write = [=](rdb::DB& db, uint64_t row, const std::string& key, const std::string& value) {
    const uint64_t run = fewer / 7;
    if (row >= run && row % 10 != 0) Check(db.Delete(Unlogged(), queue.key(row - run)));
    return db.Put(Unlogged(), key, value);
  };
  all.push_back({queue, kEven, {Rows(Absent(queue), 1), Rows(Absent(queue), 10)}});

  const Table users{"user{hash}", fewer,
                    [](uint64_t row) { return "user" + std::to_string(Mix(row) >> 1); }};
  all.push_back(
      {users, kLeveled, {{"1 to 100 rows, as in YCSB-E", [pick = Stored(users)](Reader& reader) {
                            const uint64_t count = 1 + reader.Below(100);
                            return Scan(*Fresh(reader), pick(reader), count);
                          }}}});

  const uint64_t terms = std::max<uint64_t>(fewer / 10'000, 1);
  const Table postings{"{term}#{doc}", fewer, [=](uint64_t row) {
                         return "term" + std::to_string(Mix(row % terms) % 99999) + "#" +
                                Padded(Mix(~row) % 10'000'000, 8);
                       }};
  for (const Shape& shape : {kLeveled, kEven}) {
    all.push_back(
        {postings, shape, {Hops(terms, 1), Hops(terms, 5), Hops(terms, 20), Hops(terms, 80)}});
  }

  for (const uint64_t parts : {3, 8, 30}) {
    const Table paths{"paths, " + std::to_string(parts) + " in a folder", fewer, [=](uint64_t row) {
                        const uint64_t folder = Mix(Mix(row) % (fewer / parts));
                        return "/bucket" + std::to_string(folder % 7) + "/table_" +
                               std::to_string(folder / 7 % 900) + "/dt=2026-" +
                               Padded(1 + (folder >> 20) % 12, 2) + "-" +
                               Padded(1 + (folder >> 30) % 28, 2) + "/part-" +
                               Padded(Mix(~row) % 100000, 5) + ".parquet";
                      }};
    all.push_back({paths, kEven, {PrefixLoop("a folder", Stored(paths), ThroughLast<'/'>)}});
  }

  // A few of the 250 topics are busy. Each has eight queues.
  for (const bool is_named : {false, true}) {
    const Table queues{
        is_named ? "length(4) name queue(4) offset(8)" : "topic(4) queue(4) offset(8)", fewer,
        [=](uint64_t row) {
          const uint64_t topic = Mix(row) % (1 + Mix(~row) % (row % 2 ? 250 : 5));
          const std::string name = "topic-" + std::to_string(Mix(topic) >> topic % 50);
          const std::string start =
              is_named ? Key(name.size()).substr(4) + name : Key(topic).substr(4);
          return start + Key(Mix(Mix(row)) % 8).substr(4) + Key(row);
        }};
    all.push_back(
        {queues, kFour, {{"one row, with a bound", [pick = Stored(queues)](Reader& reader) {
                            const std::string key = pick(reader);
                            return ScanUpTo(reader, key, key + '\xff');
                          }}}});
  }
}

void AddLong(std::vector<Workload>& all) {
  const auto group = [](uint64_t row) { return Key(Mix(Mix(row) % 300)); };
  const Table huge{"keys of 64 KB", 1000, [=](uint64_t row) {
                     return group(row) + Key(Mix(~row)) + std::string(65536 - 16, 'x');
                   }};
  all.push_back({huge,
                 kEven,
                 {{"a bounded prefix",
                   [=](Reader& reader) {
                     const std::string prefix = group(reader.Below(huge.rows));
                     return ScanUpTo(reader, prefix, prefix + std::string(8, '\xff'));
                   }},
                  Rows(Absent(huge), 1),
                  Get("get of a stored key", Stored(huge))}});

  std::string prose;
  while (prose.size() < 65536)
    prose += std::to_string(Mix(prose.size()) % 99999) + " to be, or not/";
  const Table text{"text of 64 KB", 1000, [=](uint64_t row) {
                     return ("page " + std::to_string(Mix(row)) + " " + prose).substr(0, 65536);
                   }};
  std::vector<Read> scans;
  for (const size_t length : {20, 4000, 65536}) {
    scans.push_back(
        {"an absent key's first " + std::to_string(length) + " bytes", [=](Reader& reader) {
           std::string prefix = "page " + std::to_string(reader.dice()) + " ";
           prefix.append(prose, 0, length).resize(length);
           return ScanUpTo(reader, prefix, prefix + '\xff');
         }});
  }
  all.push_back({text, kEven, scans});
}

}  // namespace

std::vector<Workload> Workloads(uint64_t rows) {
  std::vector<Workload> all;
  AddUsual(rows, all);
  AddHard(rows, all);
  AddLong(all);
  return all;
}
