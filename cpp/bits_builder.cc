#include "bits_builder.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "cache/cache_reservation_manager.h"

namespace bloomrf {
namespace {

constexpr rdb::CacheEntryRole kRole = rdb::CacheEntryRole::kFilterConstruction;

std::shared_ptr<rdb::CacheReservationManager> ReservationFor(
    const rdb::BlockBasedTableOptions& options) {
  const auto& overrides = options.cache_usage_options.options_overrides;
  const auto entry = overrides.find(kRole);
  if (!options.block_cache || entry == overrides.end() ||
      entry->second.charged != rdb::CacheEntryRoleOptions::Decision::kEnabled) {
    return nullptr;
  }
  return std::make_shared<rdb::CacheReservationManagerImpl<kRole>>(options.block_cache);
}

ffi::Table TableOf(const rdb::FilterBuildingContext& context) {
  ffi::Table table{};
  table.has_no_whole_keys = !context.table_options.whole_key_filtering;
  table.is_partitioned = context.table_options.partition_filters;
  table.is_checked = context.table_options.detect_filter_construct_corruption;
  // Without dynamic level sizes, the last level that has files is seldom the last that could.
  table.is_last_level =
      context.is_bottommost ||
      (context.level_at_creation > 0 && context.level_at_creation == context.num_levels - 1);
  return table;
}

class BitsBuilder final : public SizedBitsBuilder {
 public:
  BitsBuilder(const std::string& settings, const rdb::FilterBuildingContext& context)
      : builder_(ffi::new_builder(settings, TableOf(context))),
        bytes_per_key_(builder_->bits_per_key() / 8),
        reservation_(ReservationFor(context.table_options)) {}

  void AddKey(const rdb::Slice& key) override {
    builder_->add_key(Raw(key));
    Added();
  }

  void AddKeyAndAlt(const rdb::Slice& key, const rdb::Slice& prefix) override {
    builder_->add_key_and_prefix(Bytes(key), Bytes(prefix));
    Added();
  }

  size_t EstimateEntriesAdded() override { return builder_->entries(); }

  rdb::Slice Finish(std::unique_ptr<const char[]>* buffer) override {
    return Finish(buffer, nullptr);
  }

  rdb::Slice Finish(std::unique_ptr<const char[]>* buffer, rdb::Status* status) override {
    Reserve(builder_->memory_needed());
    const ffi::Finished finished = builder_->finish();
    if (status != nullptr) {
      *status = finished.intact ? rdb::Status::OK()
                                : rdb::Status::Corruption("bloomRF: keys changed in memory");
    }
    std::unique_ptr<char[]> block(new char[finished.block.size()]);
    std::copy_n(finished.block.data(), finished.block.size(), block.get());
    *buffer = std::move(block);
    Reserve(builder_->memory_needed() + finished.block.size());
    return {buffer->get(), finished.block.size()};
  }

  rdb::Status MaybePostVerify(const rdb::Slice& block) override {
    return builder_->verify(Bytes(block))
               ? rdb::Status::OK()
               : rdb::Status::Corruption("bloomRF: the new filter has lost a key");
  }

  size_t ApproximateNumEntries(size_t bytes) override {
    return static_cast<size_t>(std::ceil(static_cast<double>(bytes) / bytes_per_key_));
  }

  size_t CalculateSpace(size_t entries) override {
    return static_cast<size_t>(std::ceil(static_cast<double>(entries) * bytes_per_key_));
  }

  double EstimatedFpRate(size_t entries, size_t bytes) override {
    return builder_->estimated_point_rate(entries, bytes);
  }

 private:
  void Added() {
    if (reservation_ && ++added_ % 1024 == 0) Reserve(builder_->memory_needed());
  }

  // As with the built-in filters, a full cache does not stop the build.
  void Reserve(size_t bytes) {
    if (reservation_) reservation_->UpdateCacheReservation(bytes).PermitUncheckedError();
  }

  rust::Box<ffi::BlockBuilder> builder_;
  const double bytes_per_key_;
  const std::shared_ptr<rdb::CacheReservationManager> reservation_;
  size_t added_ = 0;
};

}  // namespace

rdb::FilterBitsBuilder* NewBitsBuilder(const std::string& settings,
                                       const rdb::FilterBuildingContext& context) {
  return new BitsBuilder(settings, context);
}

}  // namespace bloomrf
