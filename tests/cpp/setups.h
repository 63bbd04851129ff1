// The configurations of RocksDB that the differential test covers.

#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "bloomrf.h"
#include "check.h"
#include "keys.h"
#include "rocksdb/options.h"

enum class Mode {
  kPlain,
  kPessimistic,
  kWritePrepared,
  kWriteUnprepared,
  kOptimistic,
  kReadOnly,
  kSecondary
};

struct Setup {
  std::string name;
  // An option string, on top of the test's small sizes.
  std::string options = "";
  // Set on every iterator.
  std::vector<bool rdb::ReadOptions::*> read_flags = {};
  // Where set, no file may be skipped, and this counter must say why.
  uint64_t bloomrf::Counters::*declines = nullptr;
  const rdb::Comparator* comparator = nullptr;
  // Further settings of the filter.
  std::string settings = "";
  Mode mode = Mode::kPlain;
  // Further families have another layout and budget, and the built-in Bloom filter.
  size_t families = 1;
  bool tiny_cache = false;
  size_t tiny_cache_bytes = 2048;
  // Filters are in a cache too small to keep them, so seeks mostly do without.
  bool evicts_filters = false;
  bool multi_scan = false;
  bool delete_ranges = true;
  // Each reopening may change the filter, to a built-in one or to none.
  bool switches_filter = false;
  // Flushes, or manual compactions, come often.
  bool many_files = false;
  bool compacts_often = false;
  // Iterators have no prefix option set, so only rows with the target's prefix are defined.
  bool default_prefix_mode = false;
  uint64_t max_skippable_internal_keys = 0;
  size_t readahead_size = 0;
  bool auto_readahead_size = true;

  KeyForm keys = {};
  // One that no option string names.
  std::shared_ptr<const rdb::SliceTransform> extractor = nullptr;
  // Some targets and bounds lack a whole prefix, since RocksDB does not run the extractor on them.
  bool seeks_outside_groups = false;
  // The memtable always has a row of every prefix. With no filter too, a change of direction under
  // `prefix_same_as_start` in total order loses a memtable whose Bloom filter lacks a true key's.
  bool fills_memtable = false;
  // RocksDB's own prefix filter loses rows under these options.
  bool bloom_loses_rows = false;

  // With timestamps: `full_history_ts_low` rises, reads go back in time, and scans set
  // `iter_start_ts`.
  bool trims_history = false;
  bool reads_history = false;
  bool reads_versions = false;

  // What was drawn, if this was.
  std::string story = "";

  bool Has(bool rdb::ReadOptions::*flag) const { return std::ranges::count(read_flags, flag) > 0; }
  bool keeps_to_prefix() const {
    return default_prefix_mode || Has(&rdb::ReadOptions::prefix_same_as_start);
  }
  bool is_drawn() const { return name == "random"; }
  // With no filter too, through faults of RocksDB that stock.cc shows.
  bool answers_depend_on_files() const {
    const bool has_timestamps = comparator != nullptr && comparator->timestamp_size() > 0;
    return has_timestamps || options.find("kHashSearch") != std::string::npos;
  }
};

// Table options, as a part of `Setup::options`.
inline std::string Table(const std::string& options) {
  return "block_based_table_factory={" + options + "};";
}

const std::vector<Setup>& Setups();
