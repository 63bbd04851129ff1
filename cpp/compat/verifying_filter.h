// No filter block is loaded without its checksum being verified.
//
// A reader with `verify_checksums=false` takes a risk for itself. But the filter that it loads
// stays in the table or in the block cache, and there a damaged one would hide rows from every
// later seek.

#pragma once

#include <optional>

#include "table/block_based/filter_block.h"
#include "version.h"

namespace bloomrf::compat {

// Up to RocksDB 8.10 the calls of a filter have one more argument, which says not to read from a
// file.
#if BLOOMRF_ROCKSDB >= 908
#define BLOOMRF_NO_IO(argument)
#else
#define BLOOMRF_NO_IO(argument) argument,
#endif

#if BLOOMRF_ROCKSDB >= 810

// Options like `given` that verify checksums. They last to the end of the caller's expression.
inline const ReadOptions& Verifying(const ReadOptions& given,
                                    std::optional<ReadOptions>&& copy = std::nullopt) {
  if (given.verify_checksums) return given;
  copy.emplace(given).verify_checksums = true;
  return *copy;
}

// Once a table is open, every read reaches its filter blocks through this one object.
class VerifyingFilter final : public FilterBlockReader {
 public:
  explicit VerifyingFilter(std::unique_ptr<FilterBlockReader> own) : filter_(std::move(own)) {}

  using Lookup = BlockCacheLookupContext;
  bool KeyMayMatch(const Slice& key, BLOOMRF_NO_IO(bool no_io) const Slice* const internal_key,
                   GetContext* get, Lookup* lookup, const ReadOptions& options) override {
    return filter_->KeyMayMatch(key, BLOOMRF_NO_IO(no_io) internal_key, get, lookup,
                                Verifying(options));
  }
  void KeysMayMatch(MultiGetRange* keys, BLOOMRF_NO_IO(bool no_io) Lookup* lookup,
                    const ReadOptions& options) override {
    filter_->KeysMayMatch(keys, BLOOMRF_NO_IO(no_io) lookup, Verifying(options));
  }
  bool PrefixMayMatch(const Slice& prefix,
                      BLOOMRF_NO_IO(bool no_io) const Slice* const internal_key, GetContext* get,
                      Lookup* lookup, const ReadOptions& options) override {
    return filter_->PrefixMayMatch(prefix, BLOOMRF_NO_IO(no_io) internal_key, get, lookup,
                                   Verifying(options));
  }
  void PrefixesMayMatch(MultiGetRange* keys, const SliceTransform* extractor,
                        BLOOMRF_NO_IO(bool no_io) Lookup* lookup,
                        const ReadOptions& options) override {
    filter_->PrefixesMayMatch(keys, extractor, BLOOMRF_NO_IO(no_io) lookup, Verifying(options));
  }
  bool RangeMayExist(const Slice* upper_bound, const Slice& key, const SliceTransform* extractor,
                     const Comparator* comparator, const Slice* const internal_key, bool* checked,
                     bool needs_bound, BLOOMRF_NO_IO(bool no_io) Lookup* lookup,
                     const ReadOptions& options) override {
    return filter_->RangeMayExist(upper_bound, key, extractor, comparator, internal_key, checked,
                                  needs_bound, BLOOMRF_NO_IO(no_io) lookup, Verifying(options));
  }
  Status CacheDependencies(const ReadOptions& read, bool pin, FilePrefetchBuffer* tail) override {
    return filter_->CacheDependencies(Verifying(read), pin, tail);
  }
  size_t ApproximateMemoryUsage() const override {
    return sizeof(*this) + filter_->ApproximateMemoryUsage();
  }
  std::string ToString() const override { return filter_->ToString(); }
#if BLOOMRF_ROCKSDB >= 908
  void EraseFromCacheBeforeDestruction(uint32_t aggressiveness) override {
    filter_->EraseFromCacheBeforeDestruction(aggressiveness);
  }
#endif

 private:
  const std::unique_ptr<FilterBlockReader> filter_;
};

inline void VerifyLaterLoads(std::unique_ptr<FilterBlockReader>& filter) {
  filter = std::make_unique<VerifyingFilter>(std::move(filter));
}

#else

// RocksDB 6.20 verifies every filter block, whatever the reader asks for.
inline void VerifyLaterLoads(std::unique_ptr<FilterBlockReader>&) {}

#endif

}  // namespace bloomrf::compat
