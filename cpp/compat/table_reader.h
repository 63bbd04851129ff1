// A TableReader round RocksDB's own, which hands users' iterators and gets to a `File`.
//
// Every virtual is forwarded: one left at its default would silently lose MultiGet batching,
// checksums or range tombstones.

#pragma once

#include "table_iterator.h"

namespace bloomrf::compat {

// `File` is a `Table` with a `NewIterator`, a `Get` and a `MultiGet`. The last two are given a
// function that makes the true read, and that takes RocksDB's `skip_filters`.
template <typename File>
class TableReaderOf final : public TableReader {
 public:
  explicit TableReaderOf(StockTable table, const auto&... more)
      : file_(std::move(table), more...) {}

  InternalIterator* NewIterator(const ReadOptions& options, const SliceTransform* extractor,
                                Arena* arena, bool skip_filters, TableReaderCaller caller,
                                size_t readahead, bool allow_unprepared_value) override {
    // Compaction, ingestion, checksums and GetAllKeyVersions must see every key, and no other.
    // Only the iterators that users hold, which hide entries that are too new, pass both tests.
    if (caller == TableReaderCaller::kUserIterator && allow_unprepared_value &&
        MaySkip(options, extractor)) {
      return file_.NewIterator({options, extractor, arena, skip_filters});
    }
    return stock().NewIterator(options, extractor, arena, skip_filters, caller, readahead,
                               allow_unprepared_value);
  }
  [[gnu::flatten]] Status Get(const ReadOptions& options, const Slice& key, GetContext* context,
                              const SliceTransform* extractor, bool skip_filters) override {
    return file_.Get(options, key, skip_filters, [&](bool skips) {
      return stock().Get(options, key, context, extractor, skips);
    });
  }
  void MultiGet(const ReadOptions& options, const MultiGetContext::Range* keys,
                const SliceTransform* extractor, bool skip_filters) override {
    file_.MultiGet(options, skip_filters,
                   [&](bool skips) { stock().MultiGet(options, keys, extractor, skips); });
  }

  // Most files have no range tombstones, and a skipped one should pay no cache miss to learn that.
  using Tombstones = FragmentedRangeTombstoneIterator;
  Tombstones* NewRangeTombstoneIterator(const ReadOptions& options) override {
    return has_range_tombstones_ ? stock().NewRangeTombstoneIterator(options) : nullptr;
  }
  // Each get calls this on every file. Naming the class spares it a cache miss in the table.
  void Prepare(const Slice& target) override { stock().BlockBasedTable::Prepare(target); }

  size_t ApproximateMemoryUsage() const override {
    return sizeof(*this) + stock().ApproximateMemoryUsage();
  }
  void SetupForCompaction() override { stock().SetupForCompaction(); }
  std::shared_ptr<const TableProperties> GetTableProperties() const override {
    return stock().GetTableProperties();
  }
#if BLOOMRF_ROCKSDB >= 810
  Tombstones* NewRangeTombstoneIterator(SequenceNumber sequence, const Slice* time) override {
    return has_range_tombstones_ ? stock().NewRangeTombstoneIterator(sequence, time) : nullptr;
  }
  uint64_t ApproximateOffsetOf(const ReadOptions& options, const Slice& key,
                               TableReaderCaller caller) override {
    return stock().ApproximateOffsetOf(options, key, caller);
  }
  uint64_t ApproximateSize(const ReadOptions& options, const Slice& start, const Slice& end,
                           TableReaderCaller caller) override {
    return stock().ApproximateSize(options, start, end, caller);
  }
  Status ApproximateKeyAnchors(const ReadOptions& options, std::vector<Anchor>& all) override {
    return stock().ApproximateKeyAnchors(options, all);
  }
  Status MultiGetFilter(const ReadOptions& options, const SliceTransform* extractor,
                        MultiGetContext::Range* keys) override {
    return stock().MultiGetFilter(options, extractor, keys);
  }
  Status Prefetch(const ReadOptions& options, const Slice* begin, const Slice* end) override {
    return stock().Prefetch(options, begin, end);
  }
#else
  uint64_t ApproximateOffsetOf(const Slice& key, TableReaderCaller caller) override {
    return stock().ApproximateOffsetOf(key, caller);
  }
  uint64_t ApproximateSize(const Slice& start, const Slice& end, TableReaderCaller by) override {
    return stock().ApproximateSize(start, end, by);
  }
  Status Prefetch(const Slice* begin, const Slice* end) override {
    return stock().Prefetch(begin, end);
  }
#endif
#if BLOOMRF_ROCKSDB >= 908
  void MarkObsolete(uint32_t aggressiveness) override { stock().MarkObsolete(aggressiveness); }
#endif
#if BLOOMRF_ROCKSDB >= 1010
  Status DumpTable(WritableFile* out, bool more) override { return stock().DumpTable(out, more); }
  Status VerifyChecksum(const ReadOptions& options, TableReaderCaller caller, bool meta) override {
    return stock().VerifyChecksum(options, caller, meta);
  }
#else
  Status DumpTable(WritableFile* out) override { return stock().DumpTable(out); }
  Status VerifyChecksum(const ReadOptions& options, TableReaderCaller caller) override {
    return stock().VerifyChecksum(options, caller);
  }
#endif
#if USE_COROUTINES && BLOOMRF_ROCKSDB >= 1108
  folly::coro::Task<Status> GetCoroutine(const ReadOptions& options, const Slice& key,
                                         GetContext* context, const SliceTransform* extractor,
                                         bool skip_filters) override {
    return stock().GetCoroutine(options, key, context, extractor, skip_filters);
  }
#endif
#if USE_COROUTINES
  folly::coro::Task<void> MultiGetCoroutine(const ReadOptions& options,
                                            const MultiGetContext::Range* keys,
                                            const SliceTransform* extractor, bool skips) override {
    return stock().MultiGetCoroutine(options, keys, extractor, skips);
  }
#endif

 private:
  // In RocksDB 6.20, only plain scans with an upper bound and no other may skip a file.
  bool MaySkip(const ReadOptions& options, const SliceTransform* extractor) const {
    return BLOOMRF_ROCKSDB >= 810 || (options.iterate_upper_bound && !options.iterate_lower_bound &&
                                      extractor == nullptr && file_.timestamp_size == 0);
  }

  BlockBasedTable& stock() const { return file_.stock(); }

  File file_;
  const bool has_range_tombstones_ = stock().get_rep()->fragmented_range_dels != nullptr;
};

}  // namespace bloomrf::compat
