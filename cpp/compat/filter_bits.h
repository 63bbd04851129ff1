// The interfaces through which RocksDB builds and reads a filter block.

#pragma once

#include "filter_policy.h"
#include "table/block_based/filter_policy_internal.h"
#include "table/multiget_context.h"
#include "version.h"
#if BLOOMRF_ROCKSDB >= 810
#include "cache/cache_reservation_manager.h"
#endif
#if BLOOMRF_ROCKSDB < 908
#include "prefix_pairing.h"
#endif

namespace bloomrf::compat {

#if BLOOMRF_ROCKSDB >= 1010
using BitsBuilder = FilterBitsBuilder;
#elif BLOOMRF_ROCKSDB >= 908
using BitsBuilder = BuiltinFilterBitsBuilder;
#endif
using BitsReader = FilterBitsReader;

#if BLOOMRF_ROCKSDB >= 908
// Has a `Builder` get each key together with its prefix, as it does anyway in these versions.
template <typename Builder>
using PrefixPairing = Builder;
#endif

// The most keys that a multi-get puts to a filter at once.
constexpr size_t kMultiGetBatch = MultiGetContext::MAX_BATCH_SIZE;

#if BLOOMRF_ROCKSDB >= 810
inline BitsReader* NewBuiltinReader(const Slice& contents) {
  return BuiltinFilterPolicy::GetBuiltinFilterBitsReader(contents);
}

// Charges the memory of a filter's construction to a block cache, for as long as it lives.
class ConstructionCharge {
 public:
  explicit ConstructionCharge(std::shared_ptr<Cache> cache) : manager_(new Manager(cache)) {}

  // As with the built-in filters, a full cache does not stop the build.
  void Set(size_t bytes) { manager_->UpdateCacheReservation(bytes).PermitUncheckedError(); }

 private:
  using Manager = CacheReservationManagerImpl<CacheEntryRole::kFilterConstruction>;
  const std::shared_ptr<Manager> manager_;
};
#else
inline BitsReader* NewBuiltinReader(const Slice& contents) {
  return BuiltinPolicy().GetFilterBitsReader(contents);
}

// No option of this version asks for one.
struct ConstructionCharge {
  explicit ConstructionCharge(std::shared_ptr<Cache>) {}
  void Set(size_t) {}
};
#endif

}  // namespace bloomrf::compat
