#include "checksums.h"

#include <string>
#include <utility>

#include "table/block_based/filter_block.h"
#include "table/table_builder.h"
#include "test_util/sync_point.h"

namespace bloomrf {
namespace {

template <typename Read>
[[gnu::always_inline]] inline auto Verifying(const rdb::ReadOptions& options, Read read) {
  if (options.verify_checksums) return read(options);
  rdb::ReadOptions verifying = options;
  verifying.verify_checksums = true;
  return read(verifying);
}

// Once a table is open, every read reaches its filter blocks through this one object.
class VerifyingFilter final : public rdb::FilterBlockReader {
 public:
  explicit VerifyingFilter(std::unique_ptr<FilterBlockReader> filter)
      : filter_(std::move(filter)) {}

  bool KeyMayMatch(const rdb::Slice& key, const rdb::Slice* const internal_key,
                   rdb::GetContext* get, rdb::BlockCacheLookupContext* lookup,
                   const rdb::ReadOptions& options) override {
    return Verifying(options, [&](const rdb::ReadOptions& verifying) {
      return filter_->KeyMayMatch(key, internal_key, get, lookup, verifying);
    });
  }
  void KeysMayMatch(rdb::MultiGetRange* keys, rdb::BlockCacheLookupContext* lookup,
                    const rdb::ReadOptions& options) override {
    Verifying(options, [&](const rdb::ReadOptions& verifying) {
      filter_->KeysMayMatch(keys, lookup, verifying);
    });
  }
  bool PrefixMayMatch(const rdb::Slice& prefix, const rdb::Slice* const internal_key,
                      rdb::GetContext* get, rdb::BlockCacheLookupContext* lookup,
                      const rdb::ReadOptions& options) override {
    return Verifying(options, [&](const rdb::ReadOptions& verifying) {
      return filter_->PrefixMayMatch(prefix, internal_key, get, lookup, verifying);
    });
  }
  void PrefixesMayMatch(rdb::MultiGetRange* keys, const rdb::SliceTransform* extractor,
                        rdb::BlockCacheLookupContext* lookup,
                        const rdb::ReadOptions& options) override {
    Verifying(options, [&](const rdb::ReadOptions& verifying) {
      filter_->PrefixesMayMatch(keys, extractor, lookup, verifying);
    });
  }
  bool RangeMayExist(const rdb::Slice* upper_bound, const rdb::Slice& key,
                     const rdb::SliceTransform* extractor, const rdb::Comparator* comparator,
                     const rdb::Slice* const internal_key, bool* was_checked, bool needs_bound,
                     rdb::BlockCacheLookupContext* lookup,
                     const rdb::ReadOptions& options) override {
    return Verifying(options, [&](const rdb::ReadOptions& verifying) {
      return filter_->RangeMayExist(upper_bound, key, extractor, comparator, internal_key,
                                    was_checked, needs_bound, lookup, verifying);
    });
  }
  rdb::Status CacheDependencies(const rdb::ReadOptions& options, bool pin,
                                rdb::FilePrefetchBuffer* tail) override {
    return Verifying(options, [&](const rdb::ReadOptions& verifying) {
      return filter_->CacheDependencies(verifying, pin, tail);
    });
  }

  size_t ApproximateMemoryUsage() const override {
    return sizeof(*this) + filter_->ApproximateMemoryUsage();
  }
  std::string ToString() const override { return filter_->ToString(); }
  void EraseFromCacheBeforeDestruction(uint32_t aggressiveness) override {
    filter_->EraseFromCacheBeforeDestruction(aggressiveness);
  }

 private:
  const std::unique_ptr<FilterBlockReader> filter_;
};

// A table that fails to open closes its file. Null if that cannot be opened again.
std::unique_ptr<rdb::RandomAccessFileReader> Reopen(const std::string& path,
                                                    const rdb::TableReaderOptions& options) {
  const rdb::ImmutableOptions& family = options.ioptions;
  std::unique_ptr<rdb::FSRandomAccessFile> file;
  const rdb::FileOptions file_options = WithoutFileChecksum(options.env_options);
  if (!family.fs->NewRandomAccessFile(path, file_options, &file, nullptr).ok()) return nullptr;
  if (family.advise_random_on_open) file->Hint(rdb::FSRandomAccessFile::kRandom);
  return std::make_unique<rdb::RandomAccessFileReader>(
      std::move(file), path, family.clock, /*io_tracer=*/nullptr, family.stats,
      rdb::SST_READ_MICROS, /*file_read_hist=*/nullptr, family.rate_limiter.get(), family.listeners,
      family.default_temperature, options.level == family.num_levels - 1);
}

}  // namespace

rdb::Status OpenVerified(const rdb::BlockBasedTableFactory& factory,
                         const rdb::ReadOptions& read_options,
                         const rdb::TableReaderOptions& reader_options,
                         std::unique_ptr<rdb::RandomAccessFileReader> file, uint64_t file_size,
                         bool prefetch_index_and_filter,
                         std::unique_ptr<rdb::BlockBasedTable>* table) {
  std::unique_ptr<rdb::TableReader> reader;
  const auto open = [&](const rdb::ReadOptions& read, const rdb::TableReaderOptions& options) {
    return factory.BlockBasedTableFactory::NewTableReader(read, options, std::move(file), file_size,
                                                          &reader, prefetch_index_and_filter);
  };
  const std::string path = file->file_name();
  const rdb::Status status = Verifying(read_options, [&](const rdb::ReadOptions& verifying) {
    return open(verifying, reader_options);
  });
  if (!status.ok()) {
    // RocksDB does without a whole filter that is damaged, but gives up on a damaged partition. And
    // the damage may lie in a block that the caller did not want verified.
    if (!status.IsCorruption() || (file = Reopen(path, reader_options)) == nullptr) return status;
    rdb::TableReaderOptions unfiltered = reader_options;
    unfiltered.skip_filters = true;
    if (!open(read_options, unfiltered).ok()) return status;
    IGNORE_STATUS_IF_ERROR(status);
    rdb::Warn(reader_options.ioptions.info_log, "bloomRF: %s is read without its filter: %s",
              path.c_str(), status.ToString().c_str());
  }
  table->reset(static_cast<rdb::BlockBasedTable*>(reader.release()));
  rdb::BlockBasedTable::Rep& rep = *(*table)->get_rep();
  if (rep.filter != nullptr && !OwnsItsFilter(rep)) {
    rep.filter = std::make_unique<VerifyingFilter>(std::move(rep.filter));
  }
  return rdb::Status::OK();
}

}  // namespace bloomrf
