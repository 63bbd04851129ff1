// All that differs between the supported versions of RocksDB.
//
// The plugin subclasses RocksDB's internal classes, which change between minor versions.
// CONTRIBUTING.md has the steps for another one.

#pragma once

#include "rocksdb/version.h"

#define BLOOMRF_ROCKSDB (ROCKSDB_MAJOR * 100 + ROCKSDB_MINOR)

// `version` is written as BLOOMRF_ROCKSDB is. The `bloomrf` program asks this too.
#define BLOOMRF_SUPPORTS(version) \
  (version == 1004 || version == 1010 || version == 1100 || version == 1108 || version == 1112)

#if !BLOOMRF_SUPPORTS(BLOOMRF_ROCKSDB)
#error "bloomRF supports RocksDB 10.4, 10.10, 11.0, 11.8 and 11.12 only"
#endif

// Whether a scan can turn a run of deletions into a range tombstone.
#define BLOOMRF_CONVERTS_TOMBSTONES (BLOOMRF_ROCKSDB >= 1108)

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "rocksdb/file_checksum.h"
#include "rocksdb/file_system.h"
#include "rocksdb/options.h"
#include "rocksdb/table.h"
#include "table/block_based/filter_policy_internal.h"
#include "table/table_reader.h"
#include "type_info.h"

namespace bloomrf {

namespace rdb = ROCKSDB_NAMESPACE;

#if BLOOMRF_ROCKSDB >= 1010
// What a MultiScan prepares an iterator with.
using PreparedScans = rdb::MultiScanArgs;
// The builder that has CalculateSpace and EstimatedFpRate.
using SizedBitsBuilder = rdb::FilterBitsBuilder;

// Whether options name a user-defined index.
inline bool NamesUsersIndex(const rdb::ReadOptions& options) {
  return options.table_index_factory != nullptr;
}
inline bool NamesUsersIndex(const rdb::BlockBasedTableOptions& options) {
  return options.user_defined_index_factory != nullptr;
}
#else
using PreparedScans = std::vector<rdb::ScanOptions>;
using SizedBitsBuilder = rdb::BuiltinFilterBitsBuilder;

template <typename Options>
bool NamesUsersIndex(const Options&) {
  return false;
}
#endif

#if BLOOMRF_ROCKSDB >= 1108

// How the user's iterator holds the prefix that it keeps to.
using ScanPrefix = std::optional<rdb::IterKey>;

// Whether the table's iterators are of another class than BlockBasedTableIterator.
template <typename Table>
bool WrapsItsIterators(const Table& table) {
  return table.HasEmbeddedBlobRecords();
}

#else

using ScanPrefix = rdb::IterKey;

template <typename Table>
bool WrapsItsIterators(const Table&) {
  return false;
}

#endif

// The options for opening a file whose whole checksum is not at hand.
inline rdb::FileOptions WithoutFileChecksum(const rdb::EnvOptions& given) {
  rdb::FileOptions options(given);
#if BLOOMRF_ROCKSDB >= 1100
  options.file_checksum_func_name = rdb::kNoFileChecksumFuncName;
#endif
  return options;
}

// Forwards to a `Table` those virtuals of a table reader whose signatures differ.
template <typename Table>
class VersionedReader : public rdb::TableReader {
 public:
  explicit VersionedReader(std::unique_ptr<Table> table) : table_(std::move(table)) {}

#if BLOOMRF_ROCKSDB >= 1010
  rdb::Status DumpTable(rdb::WritableFile* out, bool show_sequence_number_type) override {
    return table_->DumpTable(out, show_sequence_number_type);
  }
  rdb::Status VerifyChecksum(const rdb::ReadOptions& options, rdb::TableReaderCaller caller,
                             bool meta_blocks_only) override {
    return table_->VerifyChecksum(options, caller, meta_blocks_only);
  }
#else
  rdb::Status DumpTable(rdb::WritableFile* out) override { return table_->DumpTable(out); }
  rdb::Status VerifyChecksum(const rdb::ReadOptions& options,
                             rdb::TableReaderCaller caller) override {
    return table_->VerifyChecksum(options, caller);
  }
#endif

#if USE_COROUTINES && BLOOMRF_ROCKSDB >= 1108
  folly::coro::Task<rdb::Status> GetCoroutine(const rdb::ReadOptions& options,
                                              const rdb::Slice& key, rdb::GetContext* context,
                                              const rdb::SliceTransform* prefix_extractor,
                                              bool skip_filters) override {
    return table_->GetCoroutine(options, key, context, prefix_extractor, skip_filters);
  }
#endif
#if USE_COROUTINES
  folly::coro::Task<void> MultiGetCoroutine(const rdb::ReadOptions& options,
                                            const rdb::MultiGetContext::Range* keys,
                                            const rdb::SliceTransform* prefix_extractor,
                                            bool skip_filters) override {
    return table_->MultiGetCoroutine(options, keys, prefix_extractor, skip_filters);
  }
#endif

 protected:
  const std::unique_ptr<Table> table_;
};

}  // namespace bloomrf
