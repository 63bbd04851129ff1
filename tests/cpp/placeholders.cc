// Wherever RocksDB can show a placeholder to something else, no row may change.

#include <algorithm>
#include <numeric>
#include <set>
#include <string>
#include <vector>

#include "database.h"
#include "trusting.h"
#include "versions.h"
#include "watchdog.h"

namespace {

using Keys = std::vector<std::string>;

Keys RestOf(rdb::Iterator& rows, bool backward = false) {
  Keys keys;
  for (; rows.Valid(); backward ? rows.Prev() : rows.Next()) keys.push_back(rows.key().ToString());
  Check(rows.status());
  return keys;
}

void Put(Database& db, const Keys& keys) {
  for (const std::string& key : keys) Check(db->Put({}, key, "value"));
}

bloomrf::Counters CountersOf(const Database& db) { return *bloomrf::GetCounters(db->GetOptions()); }

#if BLOOMRF_CONVERTS_TOMBSTONES

// Keys far enough apart for the filter to know only roughly where each is.
std::vector<uint64_t> Scattered() {
  std::vector<uint64_t> numbers(500);
  std::ranges::generate(numbers, std::mt19937_64(16));
  std::ranges::sort(numbers);
  return numbers;
}

// A number far from both of the stored ones round it.
uint64_t Amid(const std::vector<uint64_t>& stored, size_t gap) {
  return std::midpoint(stored[gap], stored[gap + 1]);
}

uint64_t StoredTombstones(Database& db) {
  Check(db->Flush({}));
  rdb::TablePropertiesCollection files;
  Check(db->GetPropertiesOfAllTables(&files));
  uint64_t count = 0;
  for (const auto& [name, file] : files) count += file->num_range_deletions;
  return count;
}

// In each gap between stored keys, a scan passes some deletions and stops short of the next key.
void AScansTombstoneHidesNoLaterWrite() {
  Database db("", "min_tombstones_for_range_conversion=2",
              Ordered(rdb::BytewiseComparatorWithU64Ts()));
  auto* family = db->DefaultColumnFamily();
  const std::vector<uint64_t> stored = Scattered();
  for (const uint64_t number : stored) Check(db->Put({}, Key(number), Time(1), "old"));
  Check(db->Flush({}));

  const std::string end_of_time = Time(~uint64_t{0});
  const rdb::Slice newest = end_of_time;
  rdb::ReadOptions latest;
  latest.timestamp = &newest;
  for (size_t gap = 0; gap < 50; ++gap) {
    for (int step : {1, 2, 3}) Check(db->Delete({}, Key(Amid(stored, gap) + step), Time(2)));
    const std::string next = Key(stored[gap + 1]);
    const rdb::Slice upper = next;
    rdb::ReadOptions bounded = latest;
    bounded.iterate_upper_bound = &upper;
    db.Rows(bounded)->Seek(Key(Amid(stored, gap) + 1));
  }
  for (size_t gap = 0; gap < 50; ++gap)
    Check(db->Put({}, Key(Amid(stored, gap) + 2), Time(3), "new"));
  Check(StoredTombstones(db) == 50, "the scans wrote no tombstones");
  Check(db->IncreaseFullHistoryTsLow(family, Time(4)));
  db.MoveTo(6);
  const auto rows = db.Rows(latest);
  rows->SeekToFirst();
  Check(RestOf(*rows).size() == stored.size() + 50, "rows that were put after the scans are lost");
}

// A file's greatest key shows where its range tombstone ends. The option may be set at any time.
void AScanWritesNoPlaceholder() {
  Database db("");
  const std::vector<uint64_t> stored = Scattered();
  for (const uint64_t number : stored) Put(db, {Key(number)});
  Check(db->Flush({}));
  Check(db->SetOptions({{"min_tombstones_for_range_conversion", "2"}}));
  for (size_t gap = 0; gap < 12; ++gap) {
    for (int step : {1, 2, 3}) Check(db->Delete({}, Key(Amid(stored, gap) + step)));
    const std::string next = Key(stored[gap + 1]);
    const rdb::Slice upper = next;
    rdb::ReadOptions bounded;
    bounded.iterate_upper_bound = &upper;
    db.Rows(bounded)->Seek(Key(Amid(stored, gap) + 1));
    Check(db->Flush({}));
    rdb::ColumnFamilyMetaData family;
    db->GetColumnFamilyMetaData(&family);
    Check(family.levels[0].files[0].largestkey == Key(Amid(stored, gap) + 3),
          "a made-up key is stored");
  }
  Check(StoredTombstones(db) == 12, "the scans wrote no tombstones");
}

// RocksDB gives these scans no prefix to stop at, and so they need the files of every prefix.
void AScanWithNoPrefixDeletesNoRow() {
  const rdb::Slice lower = "aa-a";
  for (int way = 0; way < 3; ++way) {
    Database db("", "prefix_extractor=fixed:2;min_tombstones_for_range_conversion=2");
    Put(db, {"mm-a"});
    Check(db->Flush({}));
    // So many versions make RocksDB seek past them.
    if (way > 0) Put(db, Keys(20, "cc-a"));
    for (const char* key : {"cc-a", "cc-b", "pp-a"}) Check(db->Delete({}, key));
    Put(db, {"zz-a"});
    rdb::ReadOptions options;
    options.prefix_same_as_start = options.total_order_seek = true;
    if (way == 0) options.iterate_lower_bound = &lower;
    const auto rows = db.Rows(options);
    way < 2 ? rows->Seek("") : rows->SeekToFirst();
    Check(rows->Valid() && rows->key() == "mm-a", "the scan missed the row");
    std::string value;
    Check(db->Get({}, "mm-a", &value));
  }
}

void AScanThatPinsAndWritesMeetsNoPlaceholder() {
  Database db("", "min_tombstones_for_range_conversion=2");
  db.Fill(4, 100, Hashed);
  for (const bool pins : {true, false}) {
    rdb::ReadOptions options;
    options.pin_data = pins;
    for (int at = 0; at < 10; ++at) db.Rows(options)->SeekForPrev(Hashed(~at));
    Check((CountersOf(db).deferred == 0) == pins, "pin_data made no difference");
  }
}

#endif

// Runs `test` in each mode in which RocksDB expects total order, and yet drops by prefix.
template <typename Test>
void InTotalOrderWithinAPrefix(const std::string& text, Test test) {
  for (const bool by_option : {false, !kIsVersion8}) {
    Database db("", text + "prefix_extractor=fixed:2;merge_operator=stringappend" +
                        (by_option ? ";prefix_seek_opt_in_only=true" : ""));
    rdb::ReadOptions options;
    options.prefix_same_as_start = true;
    options.total_order_seek = !by_option;
    test(db, options);
  }
}

void ATurnKeepsTheMemtable() {
  InTotalOrderWithinAPrefix(
      "memtable_prefix_bloom_size_ratio=0.01;", [](Database& db, auto options) {
        Put(db, {"mm-late"});
        Check(db->Flush({}));
        Put(db, {"mm-a", "mm-b"});
        const rdb::Slice lower = "mm";
        options.iterate_lower_bound = &lower;
        const auto rows = db.Rows(options);
        rows->SeekForPrev("mm-a");
        Check(RestOf(*rows) == Keys{"mm-a", "mm-b", "mm-late"}, "rows are lost");
      });
}

// The entry that RocksDB turns on is of another prefix, and may look just like a user's target.
void ATurnForwardKeepsAFile() {
  for (const bool is_timed : {false, !kIsVersion8}) {
    for (const bool is_in_level : {false, true}) {
      InTotalOrderWithinAPrefix("", [&](Database& db, auto options) {
        Put(db, {"mm-b", "mm-c"});
        is_in_level ? db.MoveTo(6) : Check(db->Flush({}));
        Put(db, {"mm-a"});
        rdb::WriteBatch before;
        Check(is_timed ? before.TimedPut(db->DefaultColumnFamily(), "kk-z", "", 1)
                       : before.Put("kk-z", ""));
        Check(db->Write({}, &before));
        const auto rows = db.Rows(options);
        rows->SeekForPrev("mm-a");
        Check(RestOf(*rows) == Keys{"mm-a", "mm-b", "mm-c"}, "rows are lost");
      });
    }
  }
}

// After a merged row, RocksDB already stands on the entry that follows.
void ATurnBackwardKeepsAFile() {
  InTotalOrderWithinAPrefix("", [](Database& db, auto options) {
    Put(db, {"mm-a", "mm-b"});
    Check(db->Flush({}));
    Check(db->Merge({}, "mm-c", "operand"));
    Put(db, {"pp-a"});
    const auto rows = db.Rows(options);
    rows->Seek("mm-c");
    Check(RestOf(*rows, /*backward=*/true) == Keys{"mm-c", "mm-b", "mm-a"}, "rows are lost");
  });
}

// RocksDB seeks past the old versions of "a2", and goes on only if it finds a later key. The only
// one, "b1", is in a file without the scan's prefix.
void ABackwardScanOfVersionsKeepsAFile() {
  enum Tombstone { kNone, kAfterTheKey, kCutOffWithinTheKey };
  for (const Tombstone tombstone : {kNone, kAfterTheKey, kCutOffWithinTheKey}) {
    Database db("", "prefix_extractor=fixed:1", Ordered(rdb::BytewiseComparatorWithU64Ts()));
    auto* family = db->DefaultColumnFamily();
    Check(db->Put({}, "b1", Time(2), "other"));
    db.MoveTo(2);
    Check(db->Put({}, "a1", Time(50), "wanted"));
    if (tombstone == kCutOffWithinTheKey) Check(db->DeleteRange({}, family, "a15", "a3", Time(1)));
    for (uint64_t time = 2; time < 22; ++time) {
      Check(db->Put({}, "a2", Time(time), std::string(5000, 'x')));
    }
    if (tombstone == kAfterTheKey) Check(db->Put({}, "a3", Time(50), "deleted"));
    // The versions of "a2" fill three files.
    db.MoveTo(1, /*file_bytes=*/30000);
    if (tombstone == kAfterTheKey) Check(db->DeleteRange({}, family, "a3", "a4", Time(60)));

    const std::string first = Time(30), last = Time(90);
    const rdb::Slice oldest = first, newest = last;
    rdb::ReadOptions options;
    options.iter_start_ts = &oldest;
    options.timestamp = &newest;
    options.prefix_same_as_start = true;
    const auto rows = db.Rows(options);
    bool is_found = false;
    for (rows->SeekForPrev("a3"); rows->Valid(); rows->Prev()) {
      is_found |= rows->value() == "wanted";
    }
    Check(is_found, "the scan ended early in case " + std::to_string(tombstone));
  }
}

// The file's next key down is known exactly, so its bound is the key at which a tombstone starts.
// RocksDB seeks forward to pass the placeholder, and must find it there.
void ABackwardScanGetsPastATombstoneThatStartsAtABound() {
  Database db("", "max_sequential_skip_in_iterations=0");
  db.Fill(1, 200, [](int at) { return Key(at < 100 ? at : 200 + at); });
  Put(db, {Key(250)});
  Check(db->DeleteRange({}, db->DefaultColumnFamily(), Key(100), Key(200)));
  watchdog::Watch("", 60);
  const auto rows = db.Rows();
  rows->SeekForPrev(Key(260));
  Check(RestOf(*rows, /*backward=*/true).size() == 101, "rows are lost");
  Check(CountersOf(db).deferred > 0, "no placeholder was made");
  watchdog::Watch("", 0);
}

// With the file skipped, the turn would seek anew, and RocksDB 8.10 would write over the row.
void APinnedRowKeepsItsTimestamp() {
  Database db("", "prefix_extractor=fixed:2", Ordered(rdb::BytewiseComparatorWithU64Ts()));
  Check(db->Put({}, "aa-a", Time(1), "value"));
  Check(db->Flush({}));
  Check(db->Put({}, "mm-a", Time(2), "value"));
  const std::string now = Time(9);
  const rdb::Slice timestamp = now;
  rdb::ReadOptions options;
  options.timestamp = &timestamp;
  options.pin_data = options.total_order_seek = options.prefix_same_as_start = true;
  const auto rows = db.Rows(options);
  rows->SeekForPrev("mm-b");
  rows->Next();
  std::string value;
  Check(db->Get(options, "mm-a", &value));
  Check((CountersOf(db).read_mode > 0) == kIsVersion8, "only version 8 should go unfiltered");
}

void ALimitOnSkippedEntriesCountsNoPlaceholder() {
  Database db("");
  db.Fill(20, 100, [](int at) { return Hashed(at % 100); });
  rdb::ReadOptions options;
  options.max_skippable_internal_keys = 2;
  for (int at = 0; at < 20; ++at) {
    const auto rows = db.Rows(options);
    rows->Seek(Hashed(~at));
    Check(rows->status());
  }
}

std::string Account(uint64_t number) { return "account" + std::to_string(number) + "/"; }

// The extractor aborts on a string that does not start with an account.
void TheExtractorSeesOnlyWholePrefixes() {
  std::set<std::string, std::less<>> accounts;
  for (int number = 0; number < 60; ++number) accounts.insert(Account(number * number));
  Database db("", "memtable_prefix_bloom_size_ratio=0.01;max_sequential_skip_in_iterations=0",
              [&](rdb::Options& options) {
                options.prefix_extractor = std::make_shared<Trusting>([&](std::string_view key) {
                  const size_t size = key.find('/') + 1;
                  return accounts.contains(key.substr(0, size)) ? size : 0;
                });
              });
  for (const char* row : {"300", "500", "700"}) {
    for (const std::string& account : accounts) Put(db, {account + row});
    Check(db->Flush({}));
  }
  for (int flags = 0; flags < 16; ++flags) {
    for (const std::string& account : accounts) {
      const rdb::Slice lower = account;
      rdb::ReadOptions options;
      options.prefix_same_as_start = flags & 1;
      options.total_order_seek = flags & 2;
      options.auto_prefix_mode = flags & 4;
      if (flags & 8) options.iterate_lower_bound = &lower;
      const auto rows = db.Rows(options);
      rows->SeekForPrev(account + "100");
      rows->Seek(account + "900");
      rows->SeekForPrev(account + "400");
      Check(rows->Valid() && rows->key() == account + "300", "the first row was not found");
      rows->Next();
      Check(rows->Valid() && rows->key() == account + "500", "the second row was not found");
    }
  }
  Check(CountersOf(db).deferred > 0, "no placeholder was made");

  // In total order RocksDB does not run the extractor, so a target need not suit it.
  rdb::ReadOptions total;
  total.total_order_seek = true;
  const auto rows = db.Rows(total);
  rows->Seek("a");
  Check(RestOf(*rows).size() == 3 * accounts.size(), "rows are lost");
}

// A file keeps the extractor that it was opened with, and is asked by that one.
void AFormerExtractorSeesNoPlaceholder() {
  Database db("", "", [](rdb::Options& options) {
    options.prefix_extractor = std::make_shared<Trusting>(
        [](std::string_view key) { return key.ends_with("!") ? size_t{8} : 0; });
  });
  const auto key = [](int at) { return Hashed(at) + "!"; };
  db.Fill(1, 100, key);
  Check(db->SetOptions({{"prefix_extractor", "fixed:1"}}));
  db.Fill(3, 100, [&](int at) { return key(100 + at); });
  rdb::ReadOptions options;
  options.auto_prefix_mode = true;
  for (int at = 0; at < 100; ++at) {
    const auto rows = db.Rows(options);
    rows->SeekForPrev(key(at));
    rows->Next();
    Check(rows->status());
  }
  Check(CountersOf(db).deferred > 0, "no placeholder was made");
}

// Just past a lower bound, a placeholder can equal the end of a range tombstone, to which RocksDB
// seeks.
void APlaceholderPastTheBoundDoesNotOutlastItsScan() {
  Database db("");
  Put(db, {"0", "z"});
  Check(db->Flush({}));
  Check(db->DeleteRange({}, db->DefaultColumnFamily(), "a", "ab"));
  rdb::Slice lower("ab\0", 3);
  rdb::ReadOptions options;
  options.iterate_lower_bound = &lower;
  options.max_skippable_internal_keys = 100;
  const auto rows = db.Rows(options);
  rows->SeekForPrev("c");
  Check(CountersOf(db).skipped == 1, "the file was read");
  lower = "a";
  rdb::SetPerfLevel(rdb::kEnableCount);
  rdb::get_perf_context()->Reset();
  rows->Seek("a");
  Check(rdb::get_perf_context()->internal_recent_skipped_count == 0, "the scan met a placeholder");
  Check(RestOf(*rows) == Keys{"z"}, "rows are lost");
}

}  // namespace

int main() {
  int failed = 0;
#if BLOOMRF_CONVERTS_TOMBSTONES
  failed = RunAll({
      {"a scan's tombstone hides no later write", AScansTombstoneHidesNoLaterWrite},
      {"a scan writes no placeholder", AScanWritesNoPlaceholder},
      {"a scan with no prefix deletes no row", AScanWithNoPrefixDeletesNoRow},
      {"a scan that pins and writes meets no placeholder",
       AScanThatPinsAndWritesMeetsNoPlaceholder},
  });
#endif
  failed |= RunAll({
      {"a turn keeps the memtable", ATurnKeepsTheMemtable},
      {"a turn forward keeps a file", ATurnForwardKeepsAFile},
      {"a turn backward keeps a file", ATurnBackwardKeepsAFile},
      {"a backward scan of versions keeps a file", ABackwardScanOfVersionsKeepsAFile},
      {"a backward scan gets past a tombstone that starts at a bound",
       ABackwardScanGetsPastATombstoneThatStartsAtABound},
      {"a pinned row keeps its timestamp", APinnedRowKeepsItsTimestamp},
      {"a limit on skipped entries counts no placeholder",
       ALimitOnSkippedEntriesCountsNoPlaceholder},
      {"the extractor sees only whole prefixes", TheExtractorSeesOnlyWholePrefixes},
      {"a former extractor sees no placeholder", AFormerExtractorSeesNoPlaceholder},
      {"a placeholder past the bound does not outlast its scan",
       APlaceholderPastTheBoundDoesNotOutlastItsScan},
  });
  return failed;
}
