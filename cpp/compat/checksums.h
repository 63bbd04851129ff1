// No filter block is loaded without its checksum being verified.
//
// A reader with `verify_checksums=false` takes a risk for itself. But the filter that it loads
// stays in the table or in the block cache, and there a damaged one would hide rows from every
// later seek.

#pragma once

#include "table.h"
#include "table/block_based/block_based_table_factory.h"
#include "table/table_builder.h"
#include "test_util/sync_point.h"

namespace bloomrf::compat {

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

// A table that fails to open closes its file. Null if that cannot be opened again.
inline std::unique_ptr<RandomAccessFileReader> Reopen(const std::string& path,
                                                      const TableReaderOptions& options) {
  const ImmutableOptions& family = options.ioptions;
  FileOptions file_options(options.env_options);
#if BLOOMRF_ROCKSDB >= 1100
  file_options.file_checksum_func_name = kNoFileChecksumFuncName;
#endif
  std::unique_ptr<FSRandomAccessFile> file;
  if (!family.fs->NewRandomAccessFile(path, file_options, &file, nullptr).ok()) return nullptr;
  if (family.advise_random_on_open) file->Hint(FSRandomAccessFile::kRandom);
  return std::make_unique<RandomAccessFileReader>(
      std::move(file), path, family.clock, /*io_tracer=*/nullptr, family.stats, SST_READ_MICROS,
      /*file_read_hist=*/nullptr, family.rate_limiter.get(), family.listeners,
      family.default_temperature, options.level == family.num_levels - 1);
}

// Opens a table as RocksDB's own factory does, but so that its filter is always verified. A table
// whose filter is damaged opens without it.
inline Status OpenVerified(const BlockBasedTableFactory& factory, const ReadOptions& read_options,
                           const TableReaderOptions& options,
                           std::unique_ptr<RandomAccessFileReader> file, uint64_t file_size,
                           bool prefetch, StockTable* table) {
  std::unique_ptr<TableReader> reader;
  const auto open = [&](const ReadOptions& read, const TableReaderOptions& with) {
    return factory.BlockBasedTableFactory::NewTableReader(read, with, std::move(file), file_size,
                                                          &reader, prefetch);
  };
  const std::string path = file->file_name();
  if (const Status status = open(Verifying(read_options), options); !status.ok()) {
    // RocksDB does without a whole filter that is damaged, but gives up on a damaged partition. And
    // the damage may lie in a block that the caller did not want verified.
    if (!status.IsCorruption() || (file = Reopen(path, options)) == nullptr) return status;
    TableReaderOptions unfiltered = options;
    unfiltered.skip_filters = true;
    if (!open(read_options, unfiltered).ok()) return status;
    IGNORE_STATUS_IF_ERROR(status);
    Warn(options.ioptions.info_log, "bloomRF: %s is read without its filter: %s", path.c_str(),
         status.ToString().c_str());
  }
  table->reset(static_cast<BlockBasedTable*>(reader.release()));
  BlockBasedTable::Rep& rep = *(*table)->get_rep();
  if (rep.filter != nullptr && !OwnsItsFilter(rep)) {
    rep.filter = std::make_unique<VerifyingFilter>(std::move(rep.filter));
  }
  return Status::OK();
}

#else

// RocksDB 6.20 verifies every filter block, whatever the reader asks for.
inline Status OpenVerified(const BlockBasedTableFactory& factory, const ReadOptions& read_options,
                           const TableReaderOptions& options,
                           std::unique_ptr<RandomAccessFileReader> file, uint64_t file_size,
                           bool prefetch, StockTable* table) {
  std::unique_ptr<TableReader> reader;
  const Status status = factory.BlockBasedTableFactory::NewTableReader(
      read_options, options, std::move(file), file_size, &reader, prefetch);
  table->reset(static_cast<BlockBasedTable*>(reader.release()));
  return status;
}

#endif

}  // namespace bloomrf::compat
