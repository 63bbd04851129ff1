#include "table_reader.h"

#include <utility>
#include <vector>

#include "file_filter.h"
#include "skipping_iterator.h"

namespace bloomrf {
namespace {

// Every virtual is forwarded: one left at its default would silently lose MultiGet batching,
// checksums or range tombstones.
class TableReader final : public VersionedReader<rdb::BlockBasedTable> {
 public:
  TableReader(std::unique_ptr<rdb::BlockBasedTable> table, const Policy& policy,
              bool was_prefetched)
      : VersionedReader(std::move(table)),
        has_range_tombstones_(table_->get_rep()->fragmented_range_dels != nullptr),
        filter_(*table_, policy, was_prefetched) {}

  rdb::InternalIterator* NewIterator(const rdb::ReadOptions& options,
                                     const rdb::SliceTransform* prefix_extractor, rdb::Arena* arena,
                                     bool skip_filters, rdb::TableReaderCaller caller,
                                     size_t readahead, bool allow_unprepared_value) override {
    // Compaction, ingestion, checksums and GetAllKeyVersions must see every key, and no other.
    // Only the iterators that users hold, which hide entries that are too new, pass both tests.
    if (caller == rdb::TableReaderCaller::kUserIterator && allow_unprepared_value) {
      return NewSkippingIterator(filter_, options, prefix_extractor, arena, skip_filters);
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
  // Each get calls this on every file. Naming the class spares it a cache miss in the table.
  void Prepare(const rdb::Slice& target) override { table_->BlockBasedTable::Prepare(target); }
  size_t ApproximateMemoryUsage() const override {
    return sizeof(*this) + table_->ApproximateMemoryUsage();
  }
  rdb::Status Get(const rdb::ReadOptions& options, const rdb::Slice& key, rdb::GetContext* context,
                  const rdb::SliceTransform* prefix_extractor, bool skip_filters) override {
    KeyLookup lookup = filter_.StartLookup(options);
    const auto next = skip_filters ? FileFilter::Get::kRead : filter_.JudgeGet(key, lookup);
    if (next == FileFilter::Get::kPassOver) return rdb::Status::OK();
    return table_->Get(options, key, context, prefix_extractor, next == FileFilter::Get::kRead);
  }
  rdb::Status MultiGetFilter(const rdb::ReadOptions& options,
                             const rdb::SliceTransform* prefix_extractor,
                             rdb::MultiGetContext::Range* keys) override {
    return table_->MultiGetFilter(options, prefix_extractor, keys);
  }
  void MultiGet(const rdb::ReadOptions& options, const rdb::MultiGetContext::Range* keys,
                const rdb::SliceTransform* prefix_extractor, bool skip_filters) override {
    KeyLookup lookup = filter_.StartLookup(options);
    skip_filters = skip_filters || (!lookup.asks() && filter_.may_skip_filter());
    table_->MultiGet(options, keys, prefix_extractor, skip_filters);
  }
  rdb::Status Prefetch(const rdb::ReadOptions& options, const rdb::Slice* begin,
                       const rdb::Slice* end) override {
    return table_->Prefetch(options, begin, end);
  }
  void MarkObsolete(uint32_t uncache_aggressiveness) override {
    table_->MarkObsolete(uncache_aggressiveness);
  }

 private:
  const bool has_range_tombstones_;
  FileFilter filter_;
};

}  // namespace

std::unique_ptr<rdb::TableReader> WrapTable(std::unique_ptr<rdb::BlockBasedTable> table,
                                            const Policy& policy, bool was_prefetched) {
  return std::make_unique<TableReader>(std::move(table), policy, was_prefetched);
}

}  // namespace bloomrf
