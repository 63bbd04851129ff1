// Reads that skipping could make dearer than they are under RocksDB's Bloom filter.

#include <algorithm>
#include <string>

#include "database.h"
#include "rocksdb/advanced_cache.h"
#include "rocksdb/table.h"

namespace {

// Each of these reads finds a row, so a count far below 1 would be a fault of the counting.
void CheckDataBlocks(const Cost& cost, double most) {
  std::cout << "   " << cost.data_blocks << " data blocks, of at most " << most << std::endl;
  Check(cost.data_blocks > 0.5 && cost.data_blocks <= most,
        std::to_string(cost.data_blocks) + " blocks");
}

void AbsentPrefixesAreSkippedWithOrWithoutAnUpperBound() {
  const std::string end(16, '\xff');
  const rdb::Slice upper = end;
  for (int variant = 0; variant < 8; ++variant) {
    const int rows_a_prefix = variant & 4 ? 10 : 1;
    CheckNoWorseThanBloom("prefix_extractor=fixed:8", [&](Database& db) {
      db.Fill(4, 10000, [&](int at) { return Hashed(at / rows_a_prefix) + Key(at); });
      rdb::ReadOptions options;
      if (variant & 1) options.iterate_upper_bound = &upper;
      return CostOf(db, options, 4000, [&](rdb::Iterator& rows, int at) {
        variant & 2 ? rows.SeekForPrev(Hashed(~at) + Key(9)) : rows.Seek(Hashed(~at));
      });
    });
  }
}

void ATurnDoesNotWalkAFileWithNothingInRange() {
  const std::string low = Key(900000), high = Key(900010);
  const rdb::Slice lower = low, upper = high;
  CheckNoWorseThanBloom("", [&](Database& db) {
    db.Fill(1, 50000, [](int at) { return Key(at == 0 ? 2000000 : 10 + at); });
    db.Fill(1, 3, [](int at) { return Key(at == 0 ? 1 : 900000 + at); });
    rdb::ReadOptions options;
    options.iterate_lower_bound = &lower;
    options.iterate_upper_bound = &upper;
    return CostOf(db, options, 1, [](rdb::Iterator& rows, int) {
      rows.SeekForPrev(Key(900001));
      rows.Next();
      Check(rows.Valid() && rows.key() == Key(900002), "the next row was not found");
    });
  });
}

void AnEmptyReverseScanDoesNotWalkRangeTombstones() {
  const std::string low = Key(499991), high = Key(499995);
  const rdb::Slice lower = low, upper = high;
  CheckNoWorseThanBloom("", [&](Database& db) {
    for (int at = 0; at < 5000; ++at) {
      Check(db->DeleteRange({}, db->DefaultColumnFamily(), Key(100 * at + 1), Key(100 * at + 5)));
    }
    db.Fill(1, 5001, [](int at) { return Key(std::min(100 * at + 90, 499999)); });
    rdb::ReadOptions options;
    options.iterate_lower_bound = &lower;
    options.iterate_upper_bound = &upper;
    return CostOf(db, options, 1, [](rdb::Iterator& rows, int) {
      rows.SeekToLast();
      Check(!rows.Valid(), "a row was found");
    });
  });
}

// A scan from the middle of a prefix to its end has no use for files with only its earlier rows.
void AFileWithNoMoreOfThePrefixIsSkipped() {
  Database db("", "prefix_extractor=fixed:8");
  // Each of 100 accounts has 40 rows in each of eight files, and the files follow each other in
  // time.
  db.Fill(8, 4000, [](int at) { return Hashed(at % 100) + Key(at); });
  rdb::ReadOptions options;
  options.prefix_same_as_start = true;
  const Cost cost = CostOf(db, options, 100, [](rdb::Iterator& rows, int at) {
    rows.Seek(Hashed(at) + Key(31000));
    int count = 0;
    for (; rows.Valid(); rows.Next()) ++count;
    Check(count == 10, "the last rows were not found");
  });
  CheckDataBlocks(cost, 2);
}

// Big-endian times start with zeros. A file with no earlier row of the account stands just above
// the account's own bytes, and so has little room below the target.
void ABackwardSeekSkipsFilesWithOnlyLaterRows() {
  Database db("");
  db.Fill(10, 5000, [](int at) { return Hashed(at % 2000) + Key(std::mt19937_64(~at)() >> 24); });
  const Cost cost = CostOf(db, {}, 500, [](rdb::Iterator& rows, int at) {
    rows.SeekForPrev(Hashed(at) + Key(std::mt19937_64(at)() >> 24));
  });
  CheckDataBlocks(cost, 2);
}

// A backward seek to the end of an id, whose rows are all in the older of two files.
void ABackwardSeekSkipsAFileThatLacksTheGroup() {
  for (const int rows_an_id : {1, 10}) {
    Database db("");
    db.Fill(1, 5000 * rows_an_id, [&](int at) { return Key(at % 5000) + Key(at / 5000); });
    db.Fill(1, 5000, [](int at) { return Key(at < 100 ? 50 * at : 5000 + at / 10) + Key(at); });
    const Cost cost = CostOf(db, {}, 5000, [](rdb::Iterator& rows, int at) {
      rows.SeekForPrev(Key(at) + Key(~0ull));
      Check(rows.Valid() && rows.key().starts_with(Key(at)), "the last row was not found");
    });
    CheckDataBlocks(cost, 1.2);
  }
}

void ABackwardSeekSkipsPartitionedFilesAboveIt() {
  Database db("",
              "block_based_table_factory={partition_filters=true;index_type=kTwoLevelIndexSearch}");
  db.Fill(4, 20000, [](int at) { return Key(at / 10) + Key(at); });
  const auto seek = [](rdb::Iterator& rows, int at) { rows.SeekForPrev(Key(at) + Key(~0ull)); };
  CostOf(db, {}, 2000, seek);
  CheckDataBlocks(CostOf(db, {}, 2000, seek), 1.2);
}

// The extractor's prefixes are nearly as many as the keys, and so take much of the budget.
void AScanShorterThanTheExtractorsPrefixSkips() {
  const auto start = [](uint64_t id) { return std::string("\0\0\0\7", 4) + Key(id); };
  for (const uint64_t first_row : {0ull, 1'790'000'000'000ull}) {
    Database db("", "prefix_extractor=capped:20");
    std::mt19937_64 dice(1);
    for (const int percent : {80, 12, 4, 1, 1, 1, 1}) {
      db.Fill(1, 2000 * percent, [&](int) {
        const uint64_t row = dice() % 200000;
        return start(row / 4) + Key(dice() % 4) + Key(first_row + 1000 * (dice() % 200000));
      });
    }
    std::string low, high;
    rdb::Slice lower, upper;
    rdb::ReadOptions options;
    options.total_order_seek = true;
    options.iterate_lower_bound = &lower;
    options.iterate_upper_bound = &upper;
    const Cost cost = CostOf(db, options, 2000, [&](rdb::Iterator& rows, int at) {
      lower = low = start(25 * at);
      upper = high = start(25 * at + 1);
      for (rows.Seek(lower); rows.Valid();) rows.Next();
    });
    CheckDataBlocks(cost, 2);
  }
}

// A queue whose head was removed in many small steps. A placeholder within one tombstone makes
// RocksDB seek to its start, which is within the next.
void PlaceholdersDoNotCreepThroughRangeTombstones() {
  constexpr uint64_t kHead = 50000;
  const std::string head = Key(kHead);
  const rdb::Slice lower = head;
  for (const bool is_in_level : {false, true}) {
    CheckNoWorseThanBloom("", [&](Database& db) {
      db.Fill(6, 100, [](int at) { return Key(at == 0 ? 0 : kHead + at % 100 * 6 + at / 100); });
      if (is_in_level) db.MoveTo(6);
      for (uint64_t start = 100; start < kHead; start += 100) {
        Check(db->DeleteRange({}, db->DefaultColumnFamily(), Key(start), Key(start + 100)));
      }
      // The first scan sorts the memtable's tombstones, which is no cost of a seek.
      db.Rows()->SeekToFirst();
      rdb::ReadOptions options;
      options.iterate_lower_bound = &lower;
      const Cost cost =
          CostOf(db, options, 1, [&](rdb::Iterator& rows, int) { rows.SeekForPrev(head); });
      Check(cost.child_seeks < 30, "the files were sought again and again");
      return cost;
    });
  }
}

// A small filter keeps only the first 32 bytes or so of its file's first and last key.
void ATurnDoesNotWalkALevelOfKeysWithALongCommonStart() {
  const auto key = [](uint64_t number) { return std::string(70, 'c') + Key(number); };
  const auto start = [](int at) { return std::mt19937_64(~at)(); };
  CheckNoWorseThanBloom("", [&](Database& db) {
    db.Fill(1, 6000, [&](int at) { return key(std::mt19937_64(at)()); });
    db.MoveTo(6, /*file_bytes=*/8000);
    for (int at = 0; at < 20; ++at) Check(db->Put({}, key(start(at)), "the only row in range"));
    std::string low, high;
    rdb::Slice lower, upper;
    rdb::ReadOptions options;
    options.iterate_lower_bound = &lower;
    options.iterate_upper_bound = &upper;
    return CostOf(db, options, 20, [&](rdb::Iterator& rows, int at) {
      lower = low = key(start(at));
      upper = high = key(start(at) + 100);
      rows.SeekToLast();
      Check(rows.Valid(), "the row was not found");
      rows.Next();
    });
  });
}

// Each seek finds a row in one run, and the block of each other run must outlast it.
void AReusedIteratorKeepsItsBlocksThroughSkips() {
  for (const size_t shared : {0, 300}) {
    const auto key = [&](uint64_t row) { return std::string(shared, 'c') + Key(row << 20); };
    CheckNoWorseThanBloom("level_compaction_dynamic_level_bytes=false", [&](Database& db) {
      constexpr int kRows = 14000;
      for (int level = 6; level >= 0; --level) {
        db.Fill(1, kRows / 7, [&](int at) { return key(7 * at + level); });
        if (level > 0) db.MoveTo(level, /*file_bytes=*/20000);
      }
      std::string high;
      rdb::Slice upper;
      rdb::ReadOptions options;
      options.iterate_upper_bound = &upper;
      return CostOf(db, options, 1, [&](rdb::Iterator& rows, int) {
        for (int row = 0; row < kRows; row += 2) {
          upper = high = key(row + 1);
          rows.Seek(key(row));
          Check(rows.Valid(), "a row was not found");
          rows.Next();
        }
      });
    });
  }
}

std::string CachedFilters(bool is_partitioned, const std::string& capacity) {
  return std::string("block_based_table_factory={cache_index_and_filter_blocks=true;") +
         (is_partitioned ? "partition_filters=true;index_type=kTwoLevelIndexSearch;" : "") +
         "block_cache={num_shard_bits=0;capacity=" + capacity + "}}";
}

Cost CostOfSeeks(const Database& db, int first, int count) {
  return CostOf(db, {}, count,
                [&](rdb::Iterator& rows, int at) { rows.Seek(Hashed(~(first + at))); });
}

// In one run the filter can save nothing, and it is larger than the cache.
void SeeksDoNotKeepLoadingAFilterThatSavesNothing() {
  for (const bool is_partitioned : {false, true}) {
    double loads[2];
    for (const bool is_ours : {false, true}) {
      Database db(is_ours ? "" : Database::kBloom, CachedFilters(is_partitioned, "200K"));
      db.Fill(1, 100000, Hashed);
      db.MoveTo(6);
      db.Reopen();
      CostOfSeeks(db, 0, 2000);
      loads[is_ours] = CostOfSeeks(db, 2000, 4000).loads;
    }
    Check(loads[true] <= 1.05 * loads[false] + 0.03,
          std::to_string(loads[true]) + " loads, and Bloom " + std::to_string(loads[false]));
  }
}

// No get ever asks for these filters, so the seeks have to bring them back.
void SeeksLoadFiltersThatPay() {
  for (const bool is_partitioned : {false, true}) {
    Database db(
        "", CachedFilters(is_partitioned, "64M") + ";level_compaction_dynamic_level_bytes=false");
    for (int level = 6; level > 0; --level) {
      db.Fill(1, 10000, [&](int at) { return Hashed(6 * at + level); });
      db.MoveTo(level);
    }
    const auto cache =
        db->GetOptions().table_factory->GetOptions<rdb::BlockBasedTableOptions>()->block_cache;
    db.Reopen();
    for (const char* after : {"opening", "an eviction"}) {
      const bloomrf::Counters before = *bloomrf::GetCounters(db->GetOptions());
      CostOfSeeks(db, 0, 1000);
      const uint64_t unloaded =
          bloomrf::GetCounters(db->GetOptions())->no_filter - before.no_filter;
      Check(unloaded < 60, std::to_string(unloaded) + " seeks had no filter after " + after);
      cache->EraseUnRefEntries();
    }
  }
}

// So many versions of a deleted key make RocksDB seek anew, before its first seek has ended.
void ASeekPastManyVersionsDropsFilesByPrefix() {
  CheckNoWorseThanBloom("prefix_extractor=fixed:2", [](Database& db) {
    db.Fill(8, 2, [](int at) { return at % 2 == 0 ? "aa-a" : "zz-a"; });
    for (int version = 0; version < 20; ++version) Check(db->Put({}, "mm-a", ""));
    Check(db->Delete({}, "mm-a"));
    rdb::ReadOptions options;
    options.prefix_same_as_start = true;
    return CostOf(db, options, 10, [](rdb::Iterator& rows, int) { rows.Seek("mm"); });
  });
}

}  // namespace

int main() {
  return RunAll({
      {"absent prefixes are skipped with or without an upper bound",
       AbsentPrefixesAreSkippedWithOrWithoutAnUpperBound},
      {"a turn does not walk a file with nothing in range",
       ATurnDoesNotWalkAFileWithNothingInRange},
      {"an empty reverse scan does not walk range tombstones",
       AnEmptyReverseScanDoesNotWalkRangeTombstones},
      {"a file with no more of the prefix is skipped", AFileWithNoMoreOfThePrefixIsSkipped},
      {"a backward seek skips files with only later rows",
       ABackwardSeekSkipsFilesWithOnlyLaterRows},
      {"a backward seek skips a file that lacks the group",
       ABackwardSeekSkipsAFileThatLacksTheGroup},
      {"a backward seek skips partitioned files above it",
       ABackwardSeekSkipsPartitionedFilesAboveIt},
      {"a scan shorter than the extractor's prefix skips",
       AScanShorterThanTheExtractorsPrefixSkips},
      {"placeholders do not creep through range tombstones",
       PlaceholdersDoNotCreepThroughRangeTombstones},
      {"a turn does not walk a level of keys with a long common start",
       ATurnDoesNotWalkALevelOfKeysWithALongCommonStart},
      {"a reused iterator keeps its blocks through skips",
       AReusedIteratorKeepsItsBlocksThroughSkips},
      {"seeks do not keep loading a filter that saves nothing",
       SeeksDoNotKeepLoadingAFilterThatSavesNothing},
      {"seeks load filters that pay", SeeksLoadFiltersThatPay},
      {"a seek past many versions drops files by prefix", ASeekPastManyVersionsDropsFilesByPrefix},
  });
}
