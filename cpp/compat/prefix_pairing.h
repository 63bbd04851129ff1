// For RocksDB up to 8.10, which hands a filter's builder keys and their prefixes through one call.
//
// A prefix that is taken for a key would let a placeholder stand beyond the last key of its file.
// So this runs the extractor as RocksDB does, and makes the calls that later versions make.
//
//   RocksDB 8.10 adds   aa-1  aa  aa-2  bb-1  bb  | cc    (a partition ends with the next prefix)
//                       bb  cc-1  cc              |       (and the next one starts with the last)

#pragma once

#include <optional>

#include "options/cf_options.h"
#include "rocksdb/slice_transform.h"
#include "table/block_based/filter_policy_internal.h"
#include "version.h"

namespace bloomrf::compat {

// Lasts while our factory makes a table's builder, and shows that table's options to its filter's.
struct NewTableScope {
  explicit NewTableScope(const MutableCFOptions& of_table) { options = &of_table; }
  ~NewTableScope() { options = nullptr; }
  static inline thread_local const MutableCFOptions* options = nullptr;
};

struct BitsBuilder : BuiltinFilterBitsBuilder {
  virtual void AddKeyAndAlt(const Slice& key, const Slice& prefix) = 0;
#if BLOOMRF_ROCKSDB < 810
  using BuiltinFilterBitsBuilder::Finish;
  virtual Slice Finish(std::unique_ptr<const char[]>* buffer, Status* status) = 0;
  virtual Status MaybePostVerify(const Slice& block) = 0;
  virtual size_t EstimateEntriesAdded() = 0;
#endif
};

template <typename Builder>
class PrefixPairing final : public Builder {
 public:
  PrefixPairing(const auto& policy, const FilterBuildingContext& context, bool whole_keys)
      : Builder(policy, context, whole_keys && CanPair()),
        is_partitioned_(context.table_options.partition_filters) {
    if (whole_keys && CanPair()) extractor_ = NewTableScope::options->prefix_extractor;
  }

  // An entry waits for the next one, since the last of a partition may be no key, and the
  // extractor is given only keys.
  void AddKey(const Slice& entry) override {
    if (extractor_ == nullptr) return Builder::AddKey(entry);
    if (std::exchange(starts_partition_, false) && last_prefix_ == entry.ToStringView()) {
      has_last_prefix_ = true;
      return Builder::AddKey(entry);
    }
    const bool is_prefix = is_waiting_ && AddWaitingKey() && last_prefix_ == entry.ToStringView();
    is_waiting_ = !is_prefix;
    if (is_waiting_) waiting_ = entry.ToStringView();
  }

  size_t EstimateEntriesAdded() override { return Builder::EstimateEntriesAdded() + is_waiting_; }

  // If the last entry is a key, its prefix has been added already.
  using Builder::Finish;
  Slice Finish(std::unique_ptr<const char[]>* buffer, Status* status) override {
    if (std::exchange(is_waiting_, false)) {
      is_partitioned_ ? Builder::AddKeyAndAlt(waiting_, waiting_) : Builder::AddKey(waiting_);
    }
    starts_partition_ = true;
    has_last_prefix_ = false;
    return Builder::Finish(buffer, status);
  }

 private:
  // If not, the block takes every entry for a key, and is not used for seeks. Under another factory
  // the extractor is not known, and RocksDB 6.20 ends its partitions in another way.
  static bool CanPair() {
    const MutableCFOptions* options = NewTableScope::options;
    return options != nullptr && (BLOOMRF_ROCKSDB >= 810 || options->prefix_extractor == nullptr);
  }

  // Returns whether RocksDB follows that key with its prefix.
  bool AddWaitingKey() {
    if (!extractor_->InDomain(waiting_)) {
      Builder::AddKey(waiting_);
      return false;
    }
    const Slice prefix = extractor_->Transform(waiting_);
    Builder::AddKeyAndAlt(waiting_, prefix);
    if (std::exchange(has_last_prefix_, true) && last_prefix_ == prefix.ToStringView())
      return false;
    last_prefix_ = prefix.ToStringView();
    return true;
  }

  std::shared_ptr<const SliceTransform> extractor_;
  const bool is_partitioned_;
  std::string waiting_;
  std::optional<std::string> last_prefix_;
  // `has_last_prefix_` says that RocksDB has added `last_prefix_` to the present partition.
  bool is_waiting_ = false, starts_partition_ = false, has_last_prefix_ = false;
};

}  // namespace bloomrf::compat
