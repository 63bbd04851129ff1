// Hand-made databases, and what reads cost in them.

#pragma once

#include <fstream>
#include <functional>
#include <memory>
#include <random>
#include <string>
#include <vector>

#include "bloomrf.h"
#include "check.h"
#include "rocksdb/advanced_cache.h"
#include "rocksdb/convenience.h"
#include "rocksdb/db.h"
#include "rocksdb/perf_context.h"
#include "rocksdb/table.h"
#include "versions.h"

inline std::string Key(uint64_t number) {
  std::string key;
  for (int shift = 56; shift >= 0; shift -= 8) key.push_back(static_cast<char>(number >> shift));
  return key;
}

// A timestamp for BytewiseComparatorWithU64Ts.
inline std::string Time(uint64_t number) {
  std::string bytes;
  return rdb::EncodeU64Ts(number, &bytes).ToString();
}

// Compaction is off. `filter` is kBloom, kNone or bloomRF's settings.
class Database {
 public:
  static constexpr char kBloom[] = "bloom", kNone[] = "none";

  // `text` is an option string, and `adjust` sets the options that no string can.
  explicit Database(const std::string& filter, const std::string& text = "",
                    const std::function<void(rdb::Options&)>& adjust = nullptr) {
    Check(rdb::GetOptionsFromString(
        options_,
        "create_if_missing=true;disable_auto_compactions=true;compression=kNoCompression;" + text,
        &options_));
    if (adjust) adjust(options_);
    if (filter == kBloom) {
      Check(rdb::GetOptionsFromString(
          options_, "block_based_table_factory={filter_policy=bloomfilter:10}", &options_));
    } else if (filter != kNone) {
      Check(bloomrf::Install(filter, &options_));
    }
    Reopen();
  }

  rdb::DB* operator->() const { return db_.get(); }
  rdb::DB& operator*() const { return *db_; }

  void Close() { db_.reset(); }

  void EmptyCache() const {
    options_.table_factory->GetOptions<rdb::BlockBasedTableOptions>()
        ->block_cache->EraseUnRefEntries();
  }

  void Reopen() {
    Close();
    Check(rdb::DB::Open(options_, folder_ / "db", Into(db_)));
  }

  std::unique_ptr<rdb::Iterator> Rows(const rdb::ReadOptions& options = {}) const {
    return std::unique_ptr<rdb::Iterator>(db_->NewIterator(options));
  }

  // Flushes, and rewrites all of level 0 as files of `level`.
  void MoveTo(int level, uint64_t file_bytes = 1 << 30) {
    Check(db_->Flush({}));
    rdb::ColumnFamilyMetaData family;
    db_->GetColumnFamilyMetaData(&family);
    std::vector<std::string> names;
    for (const auto& file : family.levels[0].files) names.push_back(file.name);
    rdb::CompactionOptions how;
    how.compression = options_.compression;
    how.output_file_size_limit = file_bytes;
    Check(db_->CompactFiles(how, names, level));
  }

  // `files` files of `count` keys each.
  template <typename Make>
  void Fill(int files, int count, Make key) {
    for (int at = 0; at < files * count; ++at) {
      Check(db_->Put({}, key(at), "a value of some length"));
      if (at % count == count - 1) Check(db_->Flush({}));
    }
  }

  int LogLines(const std::string& text) const {
    std::ifstream log(folder_ / "db/LOG");
    int count = 0;
    for (std::string line; std::getline(log, line);)
      count += line.find("bloomRF") != line.npos && line.find(text) != line.npos;
    return count;
  }

 private:
  const Folder folder_;
  rdb::Options options_;
  std::unique_ptr<rdb::DB> db_;
};

inline std::string Hashed(uint64_t number) { return Key(std::mt19937_64(number)()); }

inline auto Ordered(const rdb::Comparator* order) {
  return [order](rdb::Options& options) { options.comparator = order; };
}

struct Cost {
  // Blocks of every kind, and those of them that came from a file.
  double blocks, loads, comparisons, child_seeks;
  // The blocks that are no filter's and no index's.
  double data_blocks;
};

// The mean of `count` calls, each with a new iterator.
template <typename Read>
Cost CostOf(const Database& db, const rdb::ReadOptions& options, int count, Read read) {
  rdb::PerfContext& perf = *rdb::get_perf_context();
  rdb::SetPerfLevel(rdb::kEnableCount);
  perf.Reset();
  for (int at = 0; at < count; ++at) {
    const auto rows = db.Rows(options);
    read(*rows, at);
    Check(rows->status());
  }
  const uint64_t blocks = perf.block_read_count + perf.block_cache_hit_count;
  const uint64_t others = perf.index_block_read_count + perf.block_cache_index_hit_count +
                          perf.filter_block_read_count + perf.block_cache_filter_hit_count;
  return {1.0 * blocks / count, 1.0 * perf.block_read_count / count,
          1.0 * perf.user_key_comparison_count / count, 1.0 * perf.seek_child_seek_count / count,
          1.0 * (blocks - others) / count};
}

// `cost` gets a new database with each filter.
template <typename Measure>
void CheckNoWorseThanBloom(const std::string& options, Measure cost) {
  Database ours("", options), bloom(Database::kBloom, options);
  const Cost got = cost(ours), usual = cost(bloom);
  Check(got.blocks <= 1.05 * usual.blocks + 0.03 && got.comparisons <= 2 * usual.comparisons + 20,
        std::to_string(got.blocks) + " blocks and " + std::to_string(got.comparisons) +
            " comparisons, and Bloom " + std::to_string(usual.blocks) + " and " +
            std::to_string(usual.comparisons));
}
