// Building filter blocks.

#pragma once

#include <cmath>
#include <optional>

#include "../compat/filter_bits.h"
#include "cache_load.h"
#include "policy.h"

namespace bloomrf {

class BitsBuilder : public compat::BitsBuilder {
 public:
  BitsBuilder(const Policy& policy, const rdb::FilterBuildingContext& context, bool whole_keys)
      : builder_(ffi::new_builder(Bytes(policy.settings()), TableOf(policy, context, whole_keys),
                                  policy.history(), Bytes(context.column_family_name))) {
    if (compat::WritingOf(context).is_charged) charge_.emplace(context.table_options.block_cache);
  }

  void AddKey(const Slice& key) override {
    builder_->add_key(Raw(key));
    ChargeNowAndThen();
  }
  void AddKeyAndAlt(const Slice& key, const Slice& prefix) override {
    builder_->add_key_and_prefix(Bytes(key), Bytes(prefix));
    ChargeNowAndThen();
  }

  Slice Finish(std::unique_ptr<const char[]>* buffer) override { return Finish(buffer, nullptr); }
  Slice Finish(std::unique_ptr<const char[]>* buffer, Status* status) override {
    Charge(0);
    const auto [block, intact] = builder_->finish();
    if (status != nullptr) {
      *status = intact ? Status::OK() : Status::Corruption("bloomRF: keys changed in memory");
    }
    char* const copy = new char[block.size()];
    buffer->reset(copy);
    std::copy_n(block.data(), block.size(), copy);
    Charge(block.size());
    return {copy, block.size()};
  }
  Status MaybePostVerify(const Slice& block) override {
    if (builder_->verify(Bytes(block))) return Status::OK();
    return Status::Corruption("bloomRF: the new filter has lost a key");
  }

  size_t EstimateEntriesAdded() override { return builder_->entries(); }
  size_t ApproximateNumEntries(size_t bytes) override { return std::ceil(bytes / bytes_per_key_); }
  size_t CalculateSpace(size_t entries) override { return std::ceil(entries * bytes_per_key_); }
  double EstimatedFpRate(size_t entries, size_t bytes) override {
    return builder_->estimated_point_rate(entries, bytes);
  }

 private:
  static ffi::Table TableOf(const Policy& policy, const rdb::FilterBuildingContext& context,
                            bool whole_keys) {
    const rdb::BlockBasedTableOptions& options = context.table_options;
    const compat::Writing writing = compat::WritingOf(context);
    return {
        .has_no_whole_keys = !whole_keys,
        .is_partitioned = options.partition_filters,
        .needs_no_ranges = policy.needs_no_ranges(),
        .needs_prefixes = policy.needs_prefixes(),
        .cache = CacheLoad::Of(options),
        .is_compacted = writing.is_compaction,
        .is_last_level = writing.is_last_level,
        .level = context.level_at_creation,
        // Each database has a log of its own, unless the user shares one.
        .database = reinterpret_cast<uintptr_t>(context.info_log),
        .is_checked = writing.is_checked,
    };
  }

  void Charge(size_t block_bytes) {
    if (charge_) charge_->Set(builder_->memory_needed() + block_bytes);
  }
  void ChargeNowAndThen() {
    if (charge_ && ++added_ % 1024 == 0) Charge(0);
  }

  rust::Box<ffi::BlockBuilder> builder_;
  const double bytes_per_key_ = builder_->bits_per_key() / 8;
  std::optional<compat::ConstructionCharge> charge_;
  size_t added_ = 0;
};

}  // namespace bloomrf
