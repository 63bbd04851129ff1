// How many keys the open files have whose filters share one block cache. That tells a new file's
// filter whether the cache has room for its full budget, and for it as a whole.

#pragma once

#include <map>
#include <mutex>

#include "core.h"
#include "rocksdb/table.h"

namespace bloomrf {

// One file's part of it, for as long as it lives.
class CacheLoad {
 public:
  // The cache that `options` name.
  static ffi::FilterCache Of(const rdb::BlockBasedTableOptions& options) {
    if (!HoldsFilters(options)) return {};
    const size_t bytes = options.block_cache->GetCapacity();
    const std::lock_guard lock(all().mutex);
    const auto found = all().keys.find(options.block_cache.get());
    return {true, bytes, found == all().keys.end() ? 0 : found->second};
  }

  // A file counts even if it has no filter yet, since a compaction will give its keys one.
  CacheLoad(const rdb::BlockBasedTableOptions& options, uint64_t keys)
      : cache_(options.block_cache.get()), keys_(HoldsFilters(options) ? keys : 0) {
    if (keys_ == 0) return;
    const std::lock_guard lock(all().mutex);
    all().keys[cache_] += keys_;
  }
  CacheLoad(const CacheLoad&) = delete;

  ~CacheLoad() {
    if (keys_ == 0) return;
    const std::lock_guard lock(all().mutex);
    if ((all().keys[cache_] -= keys_) == 0) all().keys.erase(cache_);
  }

 private:
  // Partitions are always held there.
  static bool HoldsFilters(const rdb::BlockBasedTableOptions& options) {
    return !options.no_block_cache && options.block_cache != nullptr &&
           (options.cache_index_and_filter_blocks || options.partition_filters);
  }

  struct All {
    std::mutex mutex;
    std::map<const void*, uint64_t> keys;
  };

  // Never freed, since files may still close while the program exits.
  static All& all() {
    static All* const all = new All;
    return *all;
  }

  const void* const cache_;
  const uint64_t keys_;
};

}  // namespace bloomrf
