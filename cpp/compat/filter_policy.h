// The base of our FilterPolicy, and what RocksDB tells it of a new file.

#pragma once

#include "rocksdb/filter_policy.h"
#include "rocksdb/table.h"
#include "version.h"

namespace bloomrf::compat {

// A table finds its filter block by this name. Sharing the built-in one is what lets files of
// either kind open under either policy. Ours is not constant, so that it has an address of its own.
inline char filter_block_name[] = "rocksdb.BuiltinBloomFilter";

// How a file is written, beyond what every version's FilterBuildingContext says.
struct Writing {
  bool is_compaction, is_last_level;
  // `detect_filter_construct_corruption`, and whether the block cache is charged for construction.
  bool is_checked, is_charged;
};

#if BLOOMRF_ROCKSDB >= 810

template <typename Derived>
class PolicyOf : public FilterPolicy {
 public:
  // `policy`, if it is a `Derived`.
  static const Derived* From(const FilterPolicy* policy) {
    return policy == nullptr ? nullptr : policy->CheckedCast<Derived>();
  }

  const char* Name() const final { return Derived::kClassName(); }
  const char* CompatibilityName() const final { return filter_block_name; }
};

inline Writing WritingOf(const FilterBuildingContext& context) {
  const BlockBasedTableOptions& options = context.table_options;
  const auto& overrides = options.cache_usage_options.options_overrides;
  const auto own = overrides.find(CacheEntryRole::kFilterConstruction);
  const int level = context.level_at_creation;
  return {
      .is_compaction = context.reason == TableFileCreationReason::kCompaction,
      // Without dynamic level sizes, the last level that has files is seldom the last that could.
      .is_last_level = context.is_bottommost || (level > 0 && level == context.num_levels - 1),
      .is_checked = options.detect_filter_construct_corruption,
      .is_charged = options.block_cache && own != overrides.end() &&
                    own->second.charged == CacheEntryRoleOptions::Decision::kEnabled,
  };
}

#else

// It is never freed, since files may still be read while the program exits.
inline const FilterPolicy& BuiltinPolicy() {
  static const FilterPolicy* const policy = NewBloomFilterPolicy(10);
  return *policy;
}

template <typename Derived>
class PolicyOf : public FilterPolicy {
 public:
  // A policy has one name here, so ours is known by that name's address.
  static const Derived* From(const FilterPolicy* policy) {
    const bool is_ours = policy != nullptr && policy->Name() == filter_block_name;
    return is_ours ? static_cast<const Derived*>(policy) : nullptr;
  }

  const char* Name() const final { return filter_block_name; }

  // Older files may have a small Bloom filter for each data block.
  void CreateFilter(const Slice* keys, int count, std::string* filter) const final {
    BuiltinPolicy().CreateFilter(keys, count, filter);
  }
  bool KeyMayMatch(const Slice& key, const Slice& filter) const final {
    return BuiltinPolicy().KeyMayMatch(key, filter);
  }
};

// Nothing says which level is the last, so each below level 0 is taken for it.
inline Writing WritingOf(const FilterBuildingContext& context) {
  const bool is_below_top = context.level_at_creation > 0;
  return {.is_compaction = is_below_top,
          .is_last_level = is_below_top,
          .is_checked = false,
          .is_charged = false};
}

#endif

}  // namespace bloomrf::compat
