// When `ask=adaptive` asks the filter, and what that gives back beside `ask=always`.

#include <string>

#include "database.h"

namespace {

constexpr char kAlways[] = "ask=always";
constexpr char kByHand[] = "level_compaction_dynamic_level_bytes=false;";

bloomrf::Counters CountersOf(const Database& db) { return *bloomrf::GetCounters(db->GetOptions()); }

// 80% of the rows lie in the last level, in many files, and the rest in two levels and four files.
void FillLeveled(Database& db) {
  int row = 0;
  const auto next = [&](int) { return Hashed(row++); };
  for (const auto& [count, level] : {std::pair{32000, 6}, {4800, 5}, {1600, 4}}) {
    db.Fill(1, count, next);
    db.MoveTo(level, /*file_bytes=*/30000);
  }
  db.Fill(4, 400, next);
}

void Scan(rdb::Iterator& rows, int at, int count) {
  for (rows.Seek(Hashed(~at)); --count > 0 && rows.Valid();) rows.Next();
}

Cost CostOfScans(const Database& db, int scans, int count) {
  return CostOf(db, {}, scans, [&](rdb::Iterator& rows, int at) { Scan(rows, at, count); });
}

// The share of the files that `work` came to and read unasked.
template <typename Work>
double UnaskedIn(const Database& db, Work work) {
  const auto all = [](const bloomrf::Counters& of) {
    return of.unasked + of.skipped + of.deferred + of.passed;
  };
  const bloomrf::Counters before = CountersOf(db);
  work();
  const bloomrf::Counters after = CountersOf(db);
  return 1.0 * (after.unasked - before.unasked) / (all(after) - all(before));
}

// `blocks` gets a database under each setting.
template <typename Fill, typename Measure>
void CheckGivesBackLittle(const std::string& options, Fill fill, Measure blocks) {
  Database adaptive("", options), always(kAlways, options);
  fill(adaptive);
  fill(always);
  const double got = blocks(adaptive), least = blocks(always);
  Check(got <= 1.05 * least + 0.05,
        std::to_string(got) + " blocks, and " + std::to_string(least) + " under ask=always");
  Check(CountersOf(always).unasked == 0, "a file was read unasked under ask=always");
}

// No one file of the level is read often enough to learn it alone.
void OneSortedRunIsSeldomAsked() {
  Database db("", kByHand);
  db.Fill(1, 50000, Hashed);
  db.MoveTo(6, /*file_bytes=*/10000);
  CostOfScans(db, 1000, 1);
  const double unasked = UnaskedIn(db, [&] { CostOfScans(db, 2000, 1); });
  Check(unasked > 0.97 && unasked < 1, std::to_string(unasked) + " were unasked");
}

void AskingComesBackWithin200Seeks() {
  const auto overlapping = [](Database& db) { db.Fill(20, 2000, Hashed); };
  for (const bool is_kept : {false, true}) {
    const auto blocks = [&](Database& db) {
      const double unasked = UnaskedIn(db, [&] { CostOfScans(db, 1500, 300); });
      Check(CountersOf(db).unasked == 0 || unasked > 0.5, "long scans went on asking");
      // This one is made while its files are not being asked.
      const auto kept = db.Rows();
      const auto seek = [&](rdb::Iterator& rows, int at) { Scan(is_kept ? *kept : rows, at, 1); };
      CostOf(db, {}, 200, seek);
      return CostOf(db, {}, 300, seek).blocks;
    };
    CheckGivesBackLittle(kByHand, FillLeveled, blocks);
    CheckGivesBackLittle(kByHand, overlapping, blocks);
  }
}

void ShortScansAmongLongOnesStillSkip() {
  for (const int burst : {1, 50}) {
    CheckGivesBackLittle(
        "", [](Database& db) { db.Fill(20, 2000, Hashed); },
        [&](Database& db) {
          const auto mixed = [&](rdb::Iterator& rows, int at) {
            Scan(rows, at, at / burst % 2 == 0 ? 1 : 100);
          };
          return CostOf(db, {}, 6000, mixed).blocks;
        });
  }
}

void BoundedSeeksAreAskedWhereOpenOnesAreNot() {
  Database db("");
  db.Fill(1, 20000, Hashed);
  CostOfScans(db, 1000, 1);
  std::string high = Key(0);
  rdb::Slice upper = high;
  rdb::ReadOptions bounded;
  bounded.iterate_upper_bound = &upper;
  const Cost cost = CostOf(db, bounded, 1000, [&](rdb::Iterator& rows, int at) {
    Scan(*db.Rows(), at, 1);
    upper = high = Hashed(~at) + "z";
    Scan(rows, at, 1);
  });
  Check(cost.blocks < 1.05, std::to_string(cost.blocks) + " blocks for a seek of each kind");
  Check(CountersOf(db).unasked > 1000, "the open seeks went on asking");
}

// One range in five is empty. That does not pay for a block in the cache, but does for a read.
void ADearBlockIsWorthMoreAnswers() {
  const auto unasked = [](const std::string& cache) {
    Database db("", "block_based_table_factory={block_cache=" + cache + "}");
    db.Fill(1, 20000, Hashed);
    std::string high = Key(0);
    rdb::Slice upper = high;
    rdb::ReadOptions bounded;
    bounded.iterate_upper_bound = &upper;
    const auto scans = [&] {
      CostOf(db, bounded, 4000, [&](rdb::Iterator& rows, int at) {
        const std::string low = Hashed(Hashed(~at)[0] % 5 == 0 ? ~at : at);
        upper = high = low + "z";
        rows.Seek(low);
      });
    };
    scans();
    return UnaskedIn(db, scans);
  };
  const double cached = unasked("64M"), read = unasked("1");
  Check(cached > 0.85 && read < 0.02, std::to_string(cached) + " unasked from the cache, and " +
                                          std::to_string(read) + " from the file");
}

// Scans of two or three rows in three files spare 37% of them.
void ProbesThatNearlyPayAreSeldomMade() {
  Database db("");
  db.Fill(3, 10000, Hashed);
  const auto scans = [&] {
    CostOf(db, {}, 30000, [](rdb::Iterator& rows, int at) { Scan(rows, at, 2 + at % 2); });
  };
  scans();
  const double unasked = UnaskedIn(db, scans);
  Check(unasked > 0.85, std::to_string(unasked) + " were unasked");
}

// The targets are about `hop` rows apart, and every row found is checked.
void SeekThrough(rdb::Iterator& rows, uint64_t count, uint64_t hop, bool backward) {
  for (uint64_t done = 1; done + hop < count; done += hop) {
    const uint64_t row = backward ? count - done : done;
    backward ? rows.SeekForPrev(Key((row << 20) + 99)) : rows.Seek(Key((row << 20) - 99));
    Check(rows.Valid() && rows.key() == Key(row << 20), "a wrong row was found");
  }
}

void ShortHopsAreNotAskedAndFarOnesAre() {
  constexpr uint64_t kRows = 70000;
  for (const bool backward : {false, true}) {
    Database db("");
    db.Fill(7, kRows / 7, [](int at) { return Key(uint64_t(at % 10000 * 7 + at / 10000) << 20); });
    const auto unasked = [&](uint64_t hop) {
      return UnaskedIn(db, [&] { SeekThrough(*db.Rows(), kRows, hop, backward); });
    };
    const double near = unasked(10), far = unasked(1000);
    Check(near > 0.95 && far < 0.05, std::to_string(near) + " of short hops were unasked, and " +
                                         std::to_string(far) + " of far ones");
  }
}

// The hops cross the one key of each small file just once, so those need next to no answers.
void APlaceholderServesLaterTargetsUpToIt() {
  constexpr uint64_t kRows = 1000;
  for (const bool backward : {false, true}) {
    Database db(kAlways);
    db.Fill(1, kRows, [](int at) { return Key(uint64_t(at) << 20); });
    db.Fill(5, 1, [&](int at) { return Key(uint64_t(backward ? at : kRows - 1 - at) << 20); });
    CostOf(db, {}, 1, [&](rdb::Iterator& rows, int) { SeekThrough(rows, kRows, 1, backward); });
    const rdb::PerfContext& perf = *rdb::get_perf_context();
    const uint64_t answers = perf.bloom_sst_hit_count + perf.bloom_sst_miss_count;
    Check(answers < kRows + 50, std::to_string(answers) + " answers");
  }
}

// The first seek leaves the file on the second prefix. Its read-ahead must not stop at the first.
void ASeekToTheNextPrefixFindsAllItsRows() {
  Database db("", "prefix_extractor=fixed:1;block_based_table_factory={block_size=256}");
  db.Fill(1, 3001, [](int at) { return at == 0 ? "a" : "b" + Key(1 + at); });
  db.MoveTo(6);
  db.Reopen();
  rdb::ReadOptions options;
  options.prefix_same_as_start = true;
  options.readahead_size = 2048;
  const auto rows = db.Rows(options);
  // The filter cannot tell this target from the key "a", so the file is read.
  rows->Seek(std::string("a\0", 2));
  int count = 0;
  for (rows->Seek("b"); rows->Valid(); rows->Next()) ++count;
  Check(count == 3000, std::to_string(count) + " rows");
}

// Gets of stored keys end both steps of asking. The screen is back after some 15 absent keys, and
// passes about 0.7%. All layers together pass far fewer.
void GetsOfAbsentKeysAreAskedInFullAgain() {
  Database db("");
  db.Fill(1, 20000, Hashed);
  const auto blocks = [&](int count, bool is_stored) {
    return CostOf(db, {}, count,
                  [&](rdb::Iterator&, int at) {
                    std::string value;
                    const rdb::Status status = db->Get({}, Hashed(is_stored ? at : ~at), &value);
                    Check(is_stored ? status.ok() : status.IsNotFound(), "a get went wrong");
                  })
        .blocks;
  };
  blocks(2000, /*is_stored=*/true);
  Check(rdb::get_perf_context()->bloom_sst_hit_count < 1000, "stored keys went on being screened");
  const double at_first = blocks(2000, false);
  blocks(60000, false);
  const double later = blocks(20000, false);
  Check(at_first < 0.025 && later < 0.0005,
        std::to_string(at_first) + " blocks at first, and " + std::to_string(later) + " later");
}

void KeyMayExistAlwaysHasItsFilter() {
  Database db("", "block_based_table_factory={block_cache=1}");
  db.Fill(1, 5000, Hashed);
  std::string value;
  int passed = 0;
  for (int at = 0; at < 50000; ++at) {
    const bool is_stored = at % 100 != 0;
    const bool may_exist = db->KeyMayExist({}, Hashed(is_stored ? at % 5000 : ~at), &value);
    Check(may_exist || !is_stored, "a stored key was denied");
    passed += may_exist && !is_stored;
  }
  Check(passed < 10, std::to_string(passed) + " of 500 absent keys passed");
}

// Each operand ends its block, and the index shows that the next block has none.
void AGetStopsAtTheFirstKeyOfTheNextBlock() {
  CheckNoWorseThanBloom(
      "merge_operator=stringappend;"
      "block_based_table_factory={block_size=1;index_type=kBinarySearchWithFirstKey}",
      [](Database& db) {
        for (int at = 0; at < 5000; ++at) Check(db->Merge({}, Hashed(at), "operand"));
        Check(db->Flush({}));
        return CostOf(db, {}, 5000, [&](rdb::Iterator&, int at) {
          std::string value;
          Check(db->Get({}, Hashed(at), &value));
        });
      });
}

}  // namespace

int main() {
  return RunAll({
      {"one sorted run is seldom asked", OneSortedRunIsSeldomAsked},
      {"asking comes back within 200 seeks", AskingComesBackWithin200Seeks},
      {"short scans among long ones still skip", ShortScansAmongLongOnesStillSkip},
      {"bounded seeks are asked where open ones are not", BoundedSeeksAreAskedWhereOpenOnesAreNot},
      {"a dear block is worth more answers", ADearBlockIsWorthMoreAnswers},
      {"probes that nearly pay are seldom made", ProbesThatNearlyPayAreSeldomMade},
      {"short hops are not asked, and far ones are", ShortHopsAreNotAskedAndFarOnesAre},
      {"a placeholder serves later targets up to it", APlaceholderServesLaterTargetsUpToIt},
      {"a seek to the next prefix finds all its rows", ASeekToTheNextPrefixFindsAllItsRows},
      {"gets of absent keys are asked in full again", GetsOfAbsentKeysAreAskedInFullAgain},
      {"KeyMayExist always has its filter", KeyMayExistAlwaysHasItsFilter},
      {"a get stops at the first key of the next block", AGetStopsAtTheFirstKeyOfTheNextBlock},
  });
}
