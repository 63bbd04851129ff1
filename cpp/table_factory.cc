#include "table_factory.h"

#include <utility>
#include <vector>

#include "file_filter.h"
#include "skipping_iterator.h"

namespace bloomrf {
namespace {

constexpr char kMarker[] = "BloomRfTableFactory";

// Every virtual is forwarded: one left at its default would silently lose MultiGet batching,
// checksums or range tombstones.
class TableReader final : public rdb::TableReader {
 public:
  TableReader(std::unique_ptr<rdb::BlockBasedTable> table, Tally& tally)
      : table_(std::move(table)),
        has_range_tombstones_(table_->get_rep()->fragmented_range_dels != nullptr),
        filter_(*table_, tally) {}

  rdb::InternalIterator* NewIterator(const rdb::ReadOptions& options,
                                     const rdb::SliceTransform* prefix_extractor, rdb::Arena* arena,
                                     bool skip_filters, rdb::TableReaderCaller caller,
                                     size_t readahead, bool allow_unprepared_value) override {
    // Compaction, ingestion and checksums must see every key.
    if (caller == rdb::TableReaderCaller::kUserIterator) {
      const bool bounded =
          options.iterate_lower_bound != nullptr || options.iterate_upper_bound != nullptr;
      const Outcome standing = !bounded          ? Outcome::kNoBound
                               : options.tailing ? Outcome::kReadMode
                               : skip_filters    ? Outcome::kNoFilter
                                                 : filter_.standing();
      if (standing == Outcome::kPassed) {
        return NewSkippingIterator(filter_, options, prefix_extractor, arena,
                                   allow_unprepared_value);
      }
      filter_.Count(standing);
    }
    return table_->NewIterator(options, prefix_extractor, arena, skip_filters, caller, readahead,
                               allow_unprepared_value);
  }

  // Most files have no range tombstones, and a skipped file should not pay cache misses to learn
  // it.
  rdb::FragmentedRangeTombstoneIterator* NewRangeTombstoneIterator(
      const rdb::ReadOptions& options) override {
    return has_range_tombstones_ ? table_->NewRangeTombstoneIterator(options) : nullptr;
  }
  rdb::FragmentedRangeTombstoneIterator* NewRangeTombstoneIterator(
      rdb::SequenceNumber sequence, const rdb::Slice* timestamp) override {
    return has_range_tombstones_ ? table_->NewRangeTombstoneIterator(sequence, timestamp) : nullptr;
  }
  uint64_t ApproximateOffsetOf(const rdb::ReadOptions& options, const rdb::Slice& key,
                               rdb::TableReaderCaller caller) override {
    return table_->ApproximateOffsetOf(options, key, caller);
  }
  uint64_t ApproximateSize(const rdb::ReadOptions& options, const rdb::Slice& start,
                           const rdb::Slice& end, rdb::TableReaderCaller caller) override {
    return table_->ApproximateSize(options, start, end, caller);
  }
  rdb::Status ApproximateKeyAnchors(const rdb::ReadOptions& options,
                                    std::vector<Anchor>& anchors) override {
    return table_->ApproximateKeyAnchors(options, anchors);
  }
  void SetupForCompaction() override { table_->SetupForCompaction(); }
  std::shared_ptr<const rdb::TableProperties> GetTableProperties() const override {
    return table_->GetTableProperties();
  }
  void Prepare(const rdb::Slice& target) override { table_->Prepare(target); }
  size_t ApproximateMemoryUsage() const override {
    return sizeof(*this) + table_->ApproximateMemoryUsage();
  }
  rdb::Status Get(const rdb::ReadOptions& options, const rdb::Slice& key, rdb::GetContext* context,
                  const rdb::SliceTransform* prefix_extractor, bool skip_filters) override {
    return table_->Get(options, key, context, prefix_extractor, skip_filters);
  }
  rdb::Status MultiGetFilter(const rdb::ReadOptions& options,
                             const rdb::SliceTransform* prefix_extractor,
                             rdb::MultiGetContext::Range* keys) override {
    return table_->MultiGetFilter(options, prefix_extractor, keys);
  }
  void MultiGet(const rdb::ReadOptions& options, const rdb::MultiGetContext::Range* keys,
                const rdb::SliceTransform* prefix_extractor, bool skip_filters) override {
    table_->MultiGet(options, keys, prefix_extractor, skip_filters);
  }
#if USE_COROUTINES
  folly::coro::Task<rdb::Status> GetCoroutine(const rdb::ReadOptions& options,
                                              const rdb::Slice& key, rdb::GetContext* context,
                                              const rdb::SliceTransform* prefix_extractor,
                                              bool skip_filters) override {
    return table_->GetCoroutine(options, key, context, prefix_extractor, skip_filters);
  }
  folly::coro::Task<void> MultiGetCoroutine(const rdb::ReadOptions& options,
                                            const rdb::MultiGetContext::Range* keys,
                                            const rdb::SliceTransform* prefix_extractor,
                                            bool skip_filters) override {
    return table_->MultiGetCoroutine(options, keys, prefix_extractor, skip_filters);
  }
#endif
  rdb::Status Prefetch(const rdb::ReadOptions& options, const rdb::Slice* begin,
                       const rdb::Slice* end) override {
    return table_->Prefetch(options, begin, end);
  }
  rdb::Status DumpTable(rdb::WritableFile* out, bool show_sequence_number_type) override {
    return table_->DumpTable(out, show_sequence_number_type);
  }
  rdb::Status VerifyChecksum(const rdb::ReadOptions& options, rdb::TableReaderCaller caller,
                             bool meta_blocks_only) override {
    return table_->VerifyChecksum(options, caller, meta_blocks_only);
  }
  void MarkObsolete(uint32_t uncache_aggressiveness) override {
    table_->MarkObsolete(uncache_aggressiveness);
  }

 private:
  const std::unique_ptr<rdb::BlockBasedTable> table_;
  const bool has_range_tombstones_;
  FileFilter filter_;
};

}  // namespace

const Policy* TableFactory::ActivePolicy(const rdb::ColumnFamilyOptions& options) {
  if (options.table_factory == nullptr || !options.table_factory->IsInstanceOf(kMarker)) {
    return nullptr;
  }
  const auto* table_options = options.table_factory->GetOptions<rdb::BlockBasedTableOptions>();
  return Policy::From(table_options->filter_policy.get());
}

bool TableFactory::IsInstanceOf(const std::string& name) const {
  return name == kMarker || BlockBasedTableFactory::IsInstanceOf(name);
}

// The stock factory swallows a filter policy's errors in OPTIONS files and in SetOptions.
rdb::Status TableFactory::ParseOption(const rdb::ConfigOptions& config,
                                      const rdb::OptionTypeInfo& type, const std::string& name,
                                      const std::string& value, void* option) {
  if (!name.starts_with("filter_policy") || value.find(Policy::kClassName()) == std::string::npos) {
    return BlockBasedTableFactory::ParseOption(config, type, name, value, option);
  }
  const rdb::Status status = Configurable::ParseOption(config, type, name, value, option);
  // Callers take "not found" to mean this whole option, and would drop the setting's name.
  return status.IsNotFound() ? rdb::Status::InvalidArgument("bloomrf", status.getState()) : status;
}

rdb::Status TableFactory::NewTableReader(const rdb::ReadOptions& read_options,
                                         const rdb::TableReaderOptions& reader_options,
                                         std::unique_ptr<rdb::RandomAccessFileReader>&& file,
                                         uint64_t file_size,
                                         std::unique_ptr<rdb::TableReader>* reader,
                                         bool prefetch_index_and_filter) const {
  rdb::Status status = BlockBasedTableFactory::NewTableReader(
      read_options, reader_options, std::move(file), file_size, reader, prefetch_index_and_filter);
  const Policy* policy =
      Policy::From(GetOptions<rdb::BlockBasedTableOptions>()->filter_policy.get());
  if (status.ok() && policy != nullptr) {
    std::unique_ptr<rdb::BlockBasedTable> table(
        static_cast<rdb::BlockBasedTable*>(reader->release()));
    *reader = std::make_unique<TableReader>(std::move(table), *policy->tally());
  }
  return status;
}

}  // namespace bloomrf
