// The configurations of RocksDB that the differential test covers.

#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bloomrf.h"
#include "check.h"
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
  bool rdb::ReadOptions::*read_flag = nullptr;
  // Where set, no file may be skipped, and this counter must say why.
  uint64_t bloomrf::Counters::*declines = nullptr;
  const rdb::Comparator* comparator = nullptr;
  // Further settings of the filter.
  std::string settings = "";
  Mode mode = Mode::kPlain;
  // Further families have another layout and budget, and the built-in Bloom filter.
  size_t families = 1;
  bool tiny_cache = false;
  bool multi_scan = false;
  bool delete_ranges = true;
  // Each reopening may change the filter, to a built-in one or to none.
  bool switches_filter = false;
  // Flushes, or manual compactions, come often.
  bool many_files = false;
  bool compacts_often = false;
  // Iterators have no prefix option set, so only rows with the target's first 3 bytes are defined.
  bool default_prefix_mode = false;
  uint64_t max_skippable_internal_keys = 0;
};

const std::vector<Setup>& Setups();
