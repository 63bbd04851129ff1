// An open block-based table: what is known of it, and the ways to its filter.

#pragma once

#include <memory>

#include "expose.h"
#include "internal_key.h"
#include "monitoring/perf_context_imp.h"
#include "table/block_based/block_based_table_reader.h"
#include "table/block_based/full_filter_block.h"
#include "verifying_filter.h"

namespace bloomrf::compat {

using StockTable = std::unique_ptr<BlockBasedTable>;

// Whether options name a user-defined index.
#if BLOOMRF_ROCKSDB >= 1006
inline bool NamesUsersIndex(const ReadOptions& of) { return of.table_index_factory != nullptr; }
inline bool NamesUsersIndex(const BlockBasedTableOptions& of) {
  return of.user_defined_index_factory != nullptr;
}
#else
inline bool NamesUsersIndex(const auto&) { return false; }
#endif

BLOOMRF_EXPOSE(HeldBlockTag, FilterBlockReaderCommon<ParsedFullFilterBlock>::filter_block_);

// Whether a table that has just opened has read all of its filter, and holds it until it closes:
// outside the block cache, or pinned in it.
inline bool HoldsItsFilter(const BlockBasedTable::Rep& rep) {
  using FilterType = BlockBasedTable::Rep::FilterType;
  if (rep.filter == nullptr || rep.filter_type != FilterType::kFullFilter) return false;
  const auto& reader = static_cast<const FullFilterBlockReader&>(*rep.filter);
  return !(reader.*MemberOf(HeldBlockTag())).IsEmpty();
}

#if BLOOMRF_ROCKSDB >= 810
inline std::shared_ptr<Logger> LogOf(const ImmutableOptions& options) { return options.info_log; }
#else
// It is valid only while `options` are. Its owner is a stand-in that never ends, so that a warning
// which it has had is remembered.
inline std::shared_ptr<Logger> LogOf(const ImmutableCFOptions& options) {
  static const auto& owner = *new std::shared_ptr<char>(new char);
  return {owner, options.info_log};
}
#endif

class Table {
  const StockTable stock_;
  const BlockBasedTable::Rep& rep_ = *stock_->get_rep();

 public:
  explicit Table(StockTable stock) : stock_(std::move(stock)) {
    if (has_filter() && !holds_filter) VerifyLaterLoads(stock_->get_rep()->filter);
  }

  // For this folder alone.
  BlockBasedTable& stock() const { return *stock_; }

  // Each read needs these. They are copies, so that a skipped file costs few cache misses.
  const Comparator& comparator = *rep_.internal_comparator.user_comparator();
#if BLOOMRF_ROCKSDB >= 810
  Statistics* const statistics = rep_.ioptions.stats;
#else
  Statistics* const statistics = rep_.ioptions.statistics;
#endif
  const uint32_t timestamp_size = static_cast<uint32_t>(comparator.timestamp_size());
  // As it was opened. The file may have moved since.
  const int level = rep_.level;
  const bool has_hash_index = rep_.index_type == BlockBasedTableOptions::kHashSearch;
  const bool index_has_first_keys = rep_.index_has_first_key;
  const bool uses_direct_io = rep_.file->use_direct_io();
  const bool holds_filter = HoldsItsFilter(rep_);
  // Its iterators are of another class than BlockBasedTableIterator.
#if BLOOMRF_ROCKSDB >= 1108
  const bool wraps_iterators = stock_->HasEmbeddedBlobRecords();
#else
  const bool wraps_iterators = false;
#endif

  const BlockBasedTableOptions& options() const { return rep_.table_options; }
  const TableProperties& properties() const { return *rep_.table_properties; }
  std::shared_ptr<Logger> log() const { return LogOf(rep_.ioptions); }
  // An address that all open files of one column family share.
  const void* family() const { return &rep_.ioptions; }
  bool has_filter() const { return rep_.filter != nullptr; }
  bool filters_whole_keys() const { return rep_.whole_key_filtering; }
  bool has_partitioned_filter() const {
    return rep_.filter_type == BlockBasedTable::Rep::FilterType::kPartitionedFilter;
  }

  // An internal key's user key, without its timestamp.
  Slice BareKey(const Slice& key) const {
    return ExtractUserKeyAndStripTimestamp(key, timestamp_size);
  }

  // Whether an internal key sorts before every version of its user key.
  bool IsBeforeItsKey(const Slice& key) const {
    const std::string_view time = UserKeyOf(key).ToStringView().substr(BareKey(key).size());
    return SequenceOf(key) >= kPlaceholderSequence && time.find_first_not_of('\xff') == time.npos;
  }

#if BLOOMRF_ROCKSDB >= 810
  bool has_checksums() const { return rep_.footer.checksum_type() != kNoChecksum; }
  bool WasWrittenWith(const SliceTransform& extractor) const {
    return &extractor == rep_.table_prefix_extractor.get() ||
           extractor.AsString() == properties().prefix_extractor_name;
  }

  // Hands `key` to the filter's block. Of several, that is the first that can hold `internal_key`.
  void AskFilter(const Slice& key, const Slice* internal_key, const ReadOptions& read) const {
    BlockCacheLookupContext lookup{TableReaderCaller::kUserIterator};
    rep_.filter->KeyMayMatch(key, BLOOMRF_NO_IO(read.read_tier == kBlockCacheTier) internal_key,
                             nullptr, &lookup, read);
  }

  // With `needs_bound`, it says no only if all keys up to the upper bound have that one prefix.
  bool MayHavePrefixOf(const Slice& key, const ReadOptions& read, const SliceTransform* extractor,
                       bool needs_bound) const {
    // RocksDB 8.10 loads no filter block for a scan in total order, so neither do we.
    if (BLOOMRF_ROCKSDB < 908 && read.total_order_seek) return true;
    bool checked = false;
    BlockCacheLookupContext lookup{TableReaderCaller::kUserIterator};
    return stock_->PrefixRangeMayMatch(key, read, extractor, needs_bound, &lookup, &checked);
  }

  // Counts a filter's answer to a seek in `statistics`, which must be set.
  void TickSeek(bool is_skipped) const {
    const bool last = stock_->IsLastLevel();
    const Tickers skipped = last ? LAST_LEVEL_SEEK_FILTERED : NON_LAST_LEVEL_SEEK_FILTERED;
    const Tickers passed = last ? LAST_LEVEL_SEEK_FILTER_MATCH : NON_LAST_LEVEL_SEEK_FILTER_MATCH;
    statistics->recordTick(is_skipped ? skipped : passed, 1);
  }
#else
  bool has_checksums() const { return rep_.footer.checksum() != kNoChecksum; }
  void AskFilter(const Slice& key, const Slice* internal_key, const ReadOptions& read) const {
    if (rep_.filter->IsBlockBased()) return;
    BlockCacheLookupContext lookup{TableReaderCaller::kUserIterator};
    rep_.filter->KeyMayMatch(key, /*prefix_extractor=*/nullptr, kNotValid,
                             read.read_tier == kBlockCacheTier, internal_key, nullptr, &lookup);
  }
  // In RocksDB 6.20 a scan with an extractor never gets here (see `MaySkip`), and no ticker counts
  // filtered seeks.
  bool WasWrittenWith(const SliceTransform&) const { return false; }
  bool MayHavePrefixOf(const Slice&, const ReadOptions&, const SliceTransform*, bool) const {
    return true;
  }
  void TickSeek(bool) const {}
#endif

  // These count a filter's answer in the perf context, as RocksDB's own code would.
  static void CountProbe(bool is_no) {
    if (is_no) {
      PERF_COUNTER_ADD(bloom_sst_miss_count, 1);
    } else {
      PERF_COUNTER_ADD(bloom_sst_hit_count, 1);
    }
  }
  void CountSkippedGet() const {
    if (statistics != nullptr) statistics->recordTick(BLOOM_FILTER_USEFUL, 1);
    CountProbe(/*is_no=*/true);
    PERF_COUNTER_BY_LEVEL_ADD(bloom_filter_useful, 1, level);
  }
};

}  // namespace bloomrf::compat
