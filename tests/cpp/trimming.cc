// RocksDB trims a file's read-ahead to a prefix. That must still save reads, and never end a scan.

#include <functional>
#include <memory>
#include <string>

#include "async_env.h"
#include "database.h"
#include "rocksdb/iostats_context.h"
#include "rocksdb/slice_transform.h"
#include "versions.h"

namespace {

// Runs `test` with synchronous and with asynchronous read-ahead, on blocks of one row that no cache
// keeps.
template <typename Test>
void WithReadahead(const std::string& text, Test test,
                   const std::function<void(rdb::Options&)>& adjust = nullptr) {
  for (const bool is_async : {false, true}) {
    Database db("", "block_based_table_factory={block_size=1;block_cache={capacity=1}};" + text,
                [&](rdb::Options& options) {
                  options.env = AsyncEnv();
                  if (adjust) adjust(options);
                });
    rdb::ReadOptions options;
    options.prefix_same_as_start = options.total_order_seek = true;
    options.async_io = is_async;
    options.readahead_size = 1 << 16;
    test(db, options);
  }
}

void CheckRest(rdb::Iterator& rows, int expected) {
  int count = 0;
  for (; rows.Valid(); rows.Next()) ++count;
  Check(rows.status());
  Check(count == expected, std::to_string(count) + " rows of " + std::to_string(expected));
}

constexpr int kGroupRows = 12;

std::string Row(const std::string& prefix, int at) { return prefix + static_cast<char>('b' + at); }

void PutGroup(Database& db, const std::string& prefix) {
  for (int at = 0; at < kGroupRows; ++at)
    Check(db->Put({}, Row(prefix, at), std::string(300, 'v')));
}

void DeleteGroup(Database& db, const std::string& prefix) {
  for (int at = 0; at < kGroupRows; ++at) Check(db->Delete({}, Row(prefix, at)));
}

void FlushThreeGroups(Database& db) {
  for (const char* prefix : {"aa", "kk", "mm"}) PutGroup(db, prefix);
  Check(db->Flush({}));
}

// The first read follows a placeholder, or a seek of RocksDB's own past a range tombstone.
void AScanReadsAheadOnlyWithinItsPrefix() {
  for (const bool meets_tombstone : {false, true}) {
    WithReadahead("prefix_extractor=fixed:2", [&](Database& db, auto options) {
      // The count of bytes leaves out asynchronous reads.
      if (options.async_io) return;
      FlushThreeGroups(db);
      if (meets_tombstone)
        Check(db->DeleteRange({}, db->DefaultColumnFamily(), "aa", Row("aa", 1)));
      const auto bytes_read = [&](bool trims) {
        options.auto_readahead_size = trims;
        const auto rows = db.Rows(options);
        rdb::get_iostats_context()->Reset();
        rows->Seek("aa");
        CheckRest(*rows, kGroupRows - meets_tombstone);
        return rdb::get_iostats_context()->bytes_read;
      };
      const bool trims = 2 * bytes_read(true) < bytes_read(false);
      Check(trims || kIsVersion8, "it read the other prefixes too");
    });
  }
}

// All of a key but a version of four bytes. It finds no prefix in the index's key "bb2".
class WithoutVersion final : public rdb::SliceTransform {
 public:
  const char* Name() const override { return "WithoutVersion"; }
  bool InDomain(const rdb::Slice& key) const override { return key.size() >= 4; }
  rdb::Slice Transform(const rdb::Slice& key) const override {
    return {key.data(), key.size() - 4};
  }
};

// With no filter, only a new iterator loses these rows.
void ABackwardSeekThatIsLeftOutStillEndsTrimming() {
  WithReadahead(
      "",
      [](Database& db, auto options) {
        for (const char* key :
             {"bb1000", "bb1001", "bb1002", "bb3000", "bb5000", "bb7000", "kk1000"}) {
          Check(db->Put({}, key, ""));
        }
        Check(db->Flush({}));
        const auto rows = db.Rows(options);
        rows->SeekForPrev("dd9999");
        rows->Seek("bb0000");
        CheckRest(*rows, 6);
      },
      [](rdb::Options& options) { options.prefix_extractor = std::make_shared<WithoutVersion>(); });
}

// The turn seeks the file to "kk".
void ATurnFromAnEarlierPrefixLosesNoRow() {
  for (const bool is_in_level : {false, true}) {
    WithReadahead("prefix_extractor=fixed:2", [&](Database& db, auto options) {
      if (is_in_level) {
        PutGroup(db, "aa");
        db.MoveTo(6);
      }
      PutGroup(db, "mm");
      is_in_level ? db.MoveTo(6) : Check(db->Flush({}));
      for (const char* key : {"kk", "mma"}) Check(db->Put({}, key, ""));
      const auto rows = db.Rows(options);
      rows->SeekForPrev("mma");
      CheckRest(*rows, 1 + kGroupRows);
    });
  }
}

// The file takes two bytes of the timestamp into the prefix of "ab".
void AShortKeyLosesNoVersion() {
  WithReadahead(
      "prefix_extractor=capped:4",
      [](Database& db, auto options) {
        for (int at = 0; at < kGroupRows; ++at) Check(db->Put({}, "ab", Time(2 + at), "value"));
        Check(db->Put({}, "mmmm", Time(2), "value"));
        Check(db->Flush({}));
        const std::string first = Time(1), last = Time(1 + kGroupRows);
        const rdb::Slice oldest = first, newest = last;
        options.iter_start_ts = &oldest;
        options.timestamp = &newest;
        const auto rows = db.Rows(options);
        rows->Seek("ab");
        CheckRest(*rows, kGroupRows);
      },
      Ordered(rdb::BytewiseComparatorWithU64Ts()));
}

void SeekToFirstKeepsNoEarlierSeeksPrefix() {
  WithReadahead("prefix_extractor=fixed:2", [](Database& db, auto options) {
    FlushThreeGroups(db);
    DeleteGroup(db, "aa");
    const auto rows = db.Rows(options);
    rows->Seek("aa");
    rows->SeekToFirst();
    CheckRest(*rows, kGroupRows);
  });
}

// On a new iterator. The seek past the tombstone goes to "kk", but the first row is of "mm".
void SeekToFirstKeepsNoTombstonesPrefix() {
  WithReadahead("prefix_extractor=fixed:2", [](Database& db, auto options) {
    FlushThreeGroups(db);
    DeleteGroup(db, "kk");
    Check(db->DeleteRange({}, db->DefaultColumnFamily(), "aa", "kk"));
    const auto rows = db.Rows(options);
    rows->SeekToFirst();
    CheckRest(*rows, kGroupRows);
  });
}

#if BLOOMRF_CONVERTS_TOMBSTONES

// The target has no prefix, but RocksDB moves it onto the bound, which has one. If the file ended
// with that prefix, the scan would write one tombstone from "bb" to "pp".
void AScanWithNoPrefixDeletesNoRow() {
  WithReadahead("prefix_extractor=fixed:2;min_tombstones_for_range_conversion=2",
                [](Database& db, auto options) {
                  FlushThreeGroups(db);
                  for (const char* prefix : {"bb", "pp"}) DeleteGroup(db, prefix);
                  Check(db->Put({}, "zz", ""));
                  const rdb::Slice lower = "aa";
                  options.iterate_lower_bound = &lower;
                  const auto rows = db.Rows(options);
                  rows->Seek("a");
                  CheckRest(*rows, 3 * kGroupRows + 1);
                  std::string value;
                  Check(db->Get({}, Row("mm", 0), &value));
                });
}

#endif

}  // namespace

int main() {
  int failed = RunAll({
      {"a scan reads ahead only within its prefix", AScanReadsAheadOnlyWithinItsPrefix},
      {"a backward seek that is left out still ends trimming",
       ABackwardSeekThatIsLeftOutStillEndsTrimming},
      {"a turn from an earlier prefix loses no row", ATurnFromAnEarlierPrefixLosesNoRow},
      {"a short key loses no version", AShortKeyLosesNoVersion},
      {"SeekToFirst keeps no earlier seek's prefix", SeekToFirstKeepsNoEarlierSeeksPrefix},
      {"SeekToFirst keeps no tombstone's prefix", SeekToFirstKeepsNoTombstonesPrefix},
  });
#if BLOOMRF_CONVERTS_TOMBSTONES
  failed |= RunAll(
      {{"a scan with no prefix that reads ahead deletes no row", AScanWithNoPrefixDeletesNoRow}});
#endif
  return failed;
}
