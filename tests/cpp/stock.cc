// Faults of RocksDB itself, with no plugin, which the differential test and `scripts/stress` have
// to keep clear of. Where a new RocksDB fails one of these, it has mended the fault.

#include <chrono>
#include <string>

#include "async_env.h"
#include "database.h"

namespace {

// With timestamps, a compaction may end a file between two versions of one key. A get stops at the
// first file with a range tombstone over its key, even one that is older than the next file's
// versions. So its answer depends on where files end, which the size of a filter moves.
void AGetUnderTimestampsLosesTheVersionsInTheNextFile() {
  const auto merged = [](uint64_t file_bytes) {
    Database db(Database::kNone,
                "merge_operator=stringappend;block_based_table_factory={block_size=1}",
                Ordered(rdb::BytewiseComparatorWithU64Ts()));
    auto* family = db->DefaultColumnFamily();
    Check(db->DeleteRange({}, family, "a", "z", Time(1)));
    for (uint64_t time = 2; time < 6; ++time) {
      Check(db->Merge({}, family, "key", Time(time), std::to_string(time)));
    }
    db.MoveTo(6, file_bytes);
    const std::string now = Time(9);
    const rdb::Slice timestamp = now;
    rdb::ReadOptions options;
    options.timestamp = &timestamp;
    std::string value;
    Check(db->Get(options, "key", &value));
    return value;
  };
  Check(merged(1 << 20) == "2,3,4,5", "one file gave " + merged(1 << 20));
  Check(merged(1) != "2,3,4,5", "several files gave every operand");
}

// RocksDB turns by seeking the memtable to the entry before the row, whose prefix it may lack.
void ATurnWithinAPrefixLosesAMemtableWithABloomFilter() {
  Database db(Database::kNone, "prefix_extractor=fixed:2;memtable_prefix_bloom_size_ratio=0.01");
  db.Fill(1, 1, [](int) { return "kk-z"; });
  for (const char* key : {"mm-a", "mm-b"}) Check(db->Put({}, key, ""));
  rdb::ReadOptions options;
  options.prefix_same_as_start = options.total_order_seek = true;
  const auto rows = db.Rows(options);
  rows->SeekForPrev("mm-a");
  Check(rows->Valid(), "the first row was not found");
  rows->Next();
  // Version 8 does not ask that filter in total order.
  Check(rows->Valid() == kIsVersion8, "the second row was found, or not, against the rule");
}

// That same seek tells a level's next file to read ahead within the other prefix. Under `async_io`,
// the file's rows then end with the first block.
void ATurnWithinAPrefixLosesAFileThatReadsAhead() {
  const auto count = [](bool trims_readahead) {
    Database db(Database::kNone,
                "prefix_extractor=fixed:2;block_based_table_factory={block_size=1;"
                "index_shortening=kNoShortening;block_cache={capacity=1}}",
                [](rdb::Options& options) { options.env = AsyncEnv(); });
    db.Fill(1, 1, [](int) { return "aa"; });
    db.MoveTo(6);
    db.Fill(1, 4, [](int at) { return "mm-" + std::to_string(at); });
    db.MoveTo(6);
    Check(db->Put({}, "kk", ""));
    rdb::ReadOptions options;
    options.prefix_same_as_start = options.total_order_seek = true;
    options.async_io = true;
    options.readahead_size = 1024;
    options.auto_readahead_size = trims_readahead;
    const auto rows = db.Rows(options);
    int found = 0;
    for (rows->SeekForPrev("mm-0"); rows->Valid(); rows->Next()) ++found;
    return found;
  };
  Check(count(false) == 4, "rows were lost without auto_readahead_size");
  Check((count(true) == 4) == kIsVersion8, "every row was found, or not, against the rule");
}

// RocksDB takes all keys from "a\xff" up to "b\0" to have the first of those as their prefix.
void TheBloomFilterLosesAShortKeyUnderAutoPrefixMode() {
  Database db(Database::kBloom, "prefix_extractor=capped:2");
  db.Fill(1, 1, [](int) { return "b"; });
  const rdb::Slice upper("b\0", 2);
  rdb::ReadOptions options;
  options.auto_prefix_mode = true;
  options.iterate_upper_bound = &upper;
  const auto rows = db.Rows(options);
  rows->Seek("a\xff");
  Check(!rows->Valid(), "the row was found");
}

// A hash index lists the blocks of all prefixes with one hash together. If a target lies past its
// prefix's last block and another prefix's block follows in that list, the index reports that the
// prefix is absent. So which rows are lost depends on which keys share a file.
void AHashIndexLosesRowsInABackwardSeek() {
  const auto lost = [](const std::string& index) {
    Database db(Database::kNone,
                "prefix_extractor=fixed:8;block_based_table_factory={block_size=1;"
                "index_shortening=kNoShortening;index_type=" +
                    index + "}");
    db.Fill(1, 200, [](int at) { return Hashed(at) + "a"; });
    rdb::ReadOptions options;
    options.prefix_same_as_start = true;
    int count = 0;
    for (int at = 0; at < 200; ++at) {
      const auto rows = db.Rows(options);
      rows->SeekForPrev(Hashed(at) + "b");
      count += !rows->Valid();
    }
    return count;
  };
  Check(lost("kBinarySearch") == 0, "the usual index lost rows");
  Check(lost("kHashSearch") > 0, "the hash index lost no row");
}

// A backward scan of all versions seeks forward past a key's old ones, and ends if it finds no key.
void ABackwardScanOfVersionsEndsAtTheLastKey() {
  const auto finds_first_key = [](bool has_later_key) {
    Database db(Database::kNone, "", Ordered(rdb::BytewiseComparatorWithU64Ts()));
    Check(db->Put({}, "a", Time(50), "wanted"));
    for (uint64_t time = 1; time < 20; ++time) Check(db->Put({}, "b", Time(time), "too old"));
    if (has_later_key) Check(db->Put({}, "c", Time(1), "too old"));
    const std::string first = Time(30), last = Time(90);
    const rdb::Slice oldest = first, newest = last;
    rdb::ReadOptions options;
    options.iter_start_ts = &oldest;
    options.timestamp = &newest;
    const auto rows = db.Rows(options);
    bool is_found = false;
    for (rows->SeekToLast(); rows->Valid(); rows->Prev()) is_found |= rows->value() == "wanted";
    return is_found;
  };
  Check(finds_first_key(true), "the scan ended early before a later key");
  Check(!finds_first_key(false), "the scan went on");
}

// To turn round, RocksDB 8.10 gives its key the highest timestamp, even where that is the row
// itself.
void ATurnWritesOverAPinnedTimestampInVersion8() {
  Database db(Database::kNone, "", Ordered(rdb::BytewiseComparatorWithU64Ts()));
  Check(db->Put({}, "key", Time(1), "value"));
  const std::string now = Time(9);
  const rdb::Slice timestamp = now;
  rdb::ReadOptions options;
  options.timestamp = &timestamp;
  options.pin_data = true;
  const auto rows = db.Rows(options);
  rows->SeekToLast();
  rows->Next();
  std::string value;
  Check(db->Get(options, "key", &value).IsNotFound() == kIsVersion8, "the get is against the rule");
}

// In off-peak hours RocksDB compacts every file that would expire before the next ones. With a
// period of under a day that is each new file too, so the compactions never end.
void PeriodicCompactionsNeverEndInOffPeakHours() {
  const auto ends = [](const std::string& hours) {
    Database db(Database::kNone, "periodic_compaction_seconds=100;disable_auto_compactions=false");
    Check(db->SetDBOptions({{"daily_offpeak_time_utc", hours}}));
    db.Fill(1, 1, [](int) { return "key"; });
    rdb::WaitForCompactOptions options;
    options.timeout = std::chrono::seconds(hours.empty() ? 60 : 1);
    return db->WaitForCompact(options).ok();
  };
  Check(ends(""), "the compactions did not end without off-peak hours");
  // These two hold the present moment, and at least one starts again more than 100 seconds later.
  Check(!ends("00:00-23:59") || !ends("12:00-11:59"), "the compactions ended");
}

}  // namespace

int main() {
  return RunAll({
      {"with no plugin, a get under timestamps loses the versions in the next file",
       AGetUnderTimestampsLosesTheVersionsInTheNextFile},
      {"with no plugin, a turn within a prefix loses a memtable with a Bloom filter",
       ATurnWithinAPrefixLosesAMemtableWithABloomFilter},
      {"with no plugin, a turn within a prefix loses a file that reads ahead",
       ATurnWithinAPrefixLosesAFileThatReadsAhead},
      {"with no plugin, the Bloom filter loses a short key under auto_prefix_mode",
       TheBloomFilterLosesAShortKeyUnderAutoPrefixMode},
      {"with no plugin, a hash index loses rows in a backward seek",
       AHashIndexLosesRowsInABackwardSeek},
      {"with no plugin, a backward scan of versions ends at the last key",
       ABackwardScanOfVersionsEndsAtTheLastKey},
      {"with no plugin, a turn writes over a pinned timestamp in version 8",
       ATurnWritesOverAPinnedTimestampInVersion8},
      {"with no plugin, periodic compactions never end in off-peak hours",
       PeriodicCompactionsNeverEndInOffPeakHours},
  });
}
