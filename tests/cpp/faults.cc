// Scans while reads fail. Each step must give the right row or an error, and an error must never
// look like the end of the rows. A failed read of a filter must not show at all.
//
//   faults [SCANS_FOR_EACH_CASE [SEED]]

#include <algorithm>
#include <atomic>
#include <optional>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "database.h"
#include "wrapped_files.h"

namespace {

enum class Fault { kNone, kInFilters, kInOtherBlocks };

// What the files do. Only the scanning thread reads while `fault` is set.
struct Disk {
  std::atomic<Fault> fault = Fault::kNone;
  std::mt19937_64 random;
  uint64_t failed = 0;
} disk;

class File final : public rdb::FSRandomAccessFileOwnerWrapper {
 public:
  using FSRandomAccessFileOwnerWrapper::FSRandomAccessFileOwnerWrapper;

  // A faulty read ends in an error, comes back short, or has its second half wiped.
  rdb::IOStatus Read(uint64_t offset, size_t size, const rdb::IOOptions& options,
                     rdb::Slice* result, char* scratch, rdb::IODebugContext* debug) const override {
    const rdb::IOStatus status = target()->Read(offset, size, options, result, scratch, debug);
    const bool is_filter = result->starts_with("bRF\xb1");
    if (disk.fault != (is_filter ? Fault::kInFilters : Fault::kInOtherBlocks)) return status;
    if (disk.random() % (is_filter ? 2 : 8) != 0) return status;
    ++disk.failed;
    switch (disk.random() % 3) {
      case 0:
        return rdb::IOStatus::IOError("an injected fault");
      case 1:
        result->remove_suffix(result->size() / 2);
        return status;
      default:
        std::fill(scratch + result->size() / 2, scratch + result->size(), 0);
        return status;
    }
  }
};

// Keys lie from 0 to this, so that bounds can be a few rows apart.
constexpr uint64_t kKeySpace = uint64_t{1} << 40;
constexpr int kRowsInRun = 3000;

using Rows = std::set<std::string>;

// Three levels of several files and three files of level 0, each with a range tombstone.
Rows Fill(Database& db, std::mt19937_64& random) {
  Rows rows;
  for (const int level : {3, 2, 1, 0, 0, 0}) {
    const uint64_t first = random() % kKeySpace, end = first + kKeySpace / 200;
    Check(db->DeleteRange({}, db->DefaultColumnFamily(), Key(first), Key(end)));
    rows.erase(rows.lower_bound(Key(first)), rows.lower_bound(Key(end)));
    for (int row = 0; row < kRowsInRun; ++row) {
      Check(db->Put({}, *rows.insert(Key(random() % kKeySpace)).first, "a value of some length"));
    }
    level > 0 ? db.MoveTo(level, /*file_bytes=*/30'000) : Check(db->Flush({}));
  }
  return rows;
}

struct Seen {
  uint64_t rows = 0, errors = 0;
  // Errors in a seek whose only reads were those behind placeholders.
  uint64_t deferred_errors = 0;
};

// One iterator: a few seeks, each with a few steps in either direction.
void Scan(const Database& db, const Rows& all, rdb::ReadOptions options, std::mt19937_64& random,
          Seen& seen) {
  const bool is_bounded = random() % 2 == 0;
  const uint64_t width = is_bounded ? kKeySpace >> (8 + random() % 8) : kKeySpace;
  const uint64_t first = random() % (kKeySpace - width + 1);
  const std::string low = Key(first), high = Key(first + width);
  const rdb::Slice lower = low, upper = high;
  options.iterate_lower_bound = is_bounded ? &lower : nullptr;
  options.iterate_upper_bound = is_bounded ? &upper : nullptr;
  options.pin_data = random() % 8 == 0;
  options.adaptive_readahead = random() % 4 == 0;
  const auto begin = all.lower_bound(low), end = all.lower_bound(high);
  const auto before = [&](Rows::iterator row) { return row == begin ? end : std::prev(row); };
  // The files that were read at once, and those that were read behind a placeholder.
  const auto reads = [family = db->GetOptions()] {
    const bloomrf::Counters counts = *bloomrf::GetCounters(family);
    return std::pair(counts.passed + counts.no_filter + counts.partition_edge + counts.no_bound +
                         counts.read_mode,
                     counts.woken);
  };

  const auto rows = db.Rows(options);
  auto expected = end;
  for (int step = 0; step < 24; ++step) {
    const auto [at_once, deferred] = reads();
    const std::string target = Key(first + random() % width);
    const bool is_forward = random() % 2 == 0;
    const bool is_seek = !rows->Valid() || random() % 6 == 0;
    if (!is_seek) {
      is_forward ? rows->Next() : rows->Prev();
      expected = is_forward ? std::next(expected) : before(expected);
    } else if (random() % 8 == 0) {
      is_forward ? rows->SeekToFirst() : rows->SeekToLast();
      expected = is_forward ? begin : before(end);
    } else {
      is_forward ? rows->Seek(target) : rows->SeekForPrev(target);
      expected = is_forward ? all.lower_bound(target) : before(all.upper_bound(target));
    }
    if (rows->status().ok()) {
      Check(rows->Valid() || expected == end, "an error looked like the end of the rows");
      Check(!rows->Valid() || (expected != end && rows->key() == *expected), "a row was missed");
      seen.rows += rows->Valid();
    } else {
      Check(!rows->Valid(), "an iterator with an error is valid");
      ++seen.errors;
      seen.deferred_errors += is_seek && reads().first == at_once && reads().second > deferred;
    }
  }
}

void Run(const std::string& table_options, int scans, uint64_t seed) {
  static rdb::Env* const env =
      rdb::NewCompositeEnv(std::make_shared<WrappedFiles<File>>()).release();
  std::mt19937_64 random(seed);
  disk.random.seed(seed);
  // The cache holds about half of the blocks. Most seeks would read a lean last level at once.
  Database db("ask=always;last_level_bits_per_key=unset",
              "block_based_table_factory={block_cache={capacity=400K;num_shard_bits=0};" +
                  table_options + "}",
              [](rdb::Options& options) { options.env = env; });
  const Rows all = Fill(db, random);

  // Every second scan runs with no fault, and fills the cache.
  const auto run = [&](Fault fault, rdb::ReadTier tier) {
    Seen seen, calm;
    rdb::ReadOptions options;
    options.read_tier = tier;
    disk.failed = 0;
    for (int scan = 0; scan < scans; ++scan) {
      if (scan % 20 == 0) db.EmptyCache();
      disk.fault = fault;
      Scan(db, all, options, random, seen);
      disk.fault = Fault::kNone;
      Scan(db, all, {}, random, calm);
    }
    Check(calm.errors == 0, "an error outlasted its cause");
    Check(seen.rows > 0, "no scan found a row");
    return seen;
  };
  const Seen blocks = run(Fault::kInOtherBlocks, rdb::kReadAllTier);
  const Seen misses = run(Fault::kNone, rdb::kBlockCacheTier);
  Check(blocks.deferred_errors > 0 && misses.deferred_errors > 0, "no deferred read failed");
  Check(run(Fault::kInFilters, rdb::kReadAllTier).errors == 0, "a filter's fault reached a scan");
  Check(table_options.empty() || disk.failed > 0, "no read of a filter failed");
  std::cout << "ok {" << table_options << "}: " << disk.failed << " reads of filters failed; "
            << blocks.errors << " errors, " << blocks.deferred_errors << " behind placeholders; "
            << misses.errors << " cache misses, " << misses.deferred_errors
            << " behind placeholders" << std::endl;
}

}  // namespace

int main(int count, char** arguments) try {
  const int scans = count > 1 ? std::stoi(arguments[1]) : 500;
  const uint64_t seed = count > 2 ? std::stoull(arguments[2]) : 1;
  std::cout << "read errors, from seed " << seed << std::endl;
  const std::string cached = "cache_index_and_filter_blocks=true";
  for (const std::string& table_options : {
           std::string(),
           cached,
           cached + ";index_type=kBinarySearchWithFirstKey",
           cached +
               ";partition_filters=true;index_type=kTwoLevelIndexSearch;metadata_block_size=1K",
       }) {
    Run(table_options, scans, seed);
  }
} catch (const std::exception& error) {
  disk.fault = Fault::kNone;
  std::cout << "FAILED: " << error.what() << std::endl;
  return 1;
}
