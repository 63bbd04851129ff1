#include "file_filter.h"

#include <algorithm>
#include <string>

#include "checksums.h"
#include "key_order.h"

namespace bloomrf {
namespace {

using Rep = rdb::BlockBasedTable::Rep;

// The filters of a few files of this size, and the blocks read beside them, outgrow a core's cache.
constexpr uint64_t kLargeFilter = 64 << 10;

Allowance AllowanceOf(const Rep& rep, bool was_prefetched) {
  const uint64_t block = std::max<uint64_t>(rep.table_options.block_size, 1);
  const uint64_t whole = rep.table_properties->filter_size;
  const bool is_partitioned = rep.filter_type == Rep::FilterType::kPartitionedFilter;
  const uint64_t load = is_partitioned ? rep.table_options.metadata_block_size : whole;
  // It shares the cache with data blocks and with the filters of a few other runs.
  const auto& cache = rep.table_options.block_cache;
  const bool could_stay = cache != nullptr && whole <= cache->GetCapacity() / 4;
  return {std::min(load, whole) / block, whole / block, could_stay && !was_prefetched};
}

// Options under which RocksDB finds a filter block only if it is in memory.
const rdb::ReadOptions& WithoutLoading() {
  static const auto* const options = [] {
    auto* made = new rdb::ReadOptions;
    made->read_tier = rdb::kBlockCacheTier;
    return made;
  }();
  return *options;
}

Outcome StandingOf(const Rep& rep, ffi::Order order) {
  if (order == ffi::Order::Unknown) return Outcome::kComparator;
  if (!rep.whole_key_filtering) return Outcome::kNoWholeKeys;
  if (rep.filter == nullptr) return Outcome::kNoFilter;
  // Nothing would show that its filter is damaged.
  return rep.footer.checksum_type() == rdb::kNoChecksum ? Outcome::kUnreadable : Outcome::kPassed;
}

uint64_t BlockBytesOf(const rdb::TableProperties& file) {
  return file.data_size / std::max<uint64_t>(file.num_data_blocks, 1);
}

}  // namespace

FileFilter::FileFilter(rdb::BlockBasedTable& table, const Policy& policy, bool was_prefetched)
    : table_(table),
      comparator_(*table.get_rep()->internal_comparator.user_comparator()),
      tally_(*policy.tally()),
      statistics_(table.get_rep()->ioptions.stats),
      ledger_(Ledger::Of(table.get_rep()->ioptions)),
      timestamp_size_(static_cast<uint32_t>(comparator_.timestamp_size())),
      order_(OrderOfFile(comparator_, *table.GetTableProperties(), policy.declared_order())),
      has_hash_index_(table.get_rep()->index_type == rdb::BlockBasedTableOptions::kHashSearch),
      has_first_keys_(table.get_rep()->index_has_first_key),
      wraps_iterators_(WrapsItsIterators(table)),
      is_direct_(table.get_rep()->file->use_direct_io()),
      standing_(StandingOf(*table.get_rep(), order_)),
      level_(table.get_rep()->level),
      level_accounts_(policy.asks_always() ? nullptr : &ledger_->OfLevel(level_)),
      block_bytes_(BlockBytesOf(*table.GetTableProperties())),
      allowance_(AllowanceOf(*table.get_rep(), was_prefetched)) {
  if (NamesUsersIndex(table.get_rep()->table_options)) ledger_->has_users_index = true;
  resident_ = FindResident();
  has_large_filter_ =
      resident_ != nullptr && table.GetTableProperties()->filter_size >= kLargeFilter;
}

const ffi::BlockReader* FileFilter::FindResident() {
  const Rep& rep = *table_.get_rep();
  if (!OwnsItsFilter(rep)) return nullptr;
  ffi::RawSeek nothing{};
  nothing.target_end = nothing.limit_end = ffi::End::Unbounded;
  Question question(nothing);
  rdb::BlockCacheLookupContext lookup{rdb::TableReaderCaller::kPrefetch};
  // This is no read of the user's, and should not show in the perf context as one.
  const rdb::PerfLevel level = rdb::GetPerfLevel();
  rdb::SetPerfLevel(rdb::kDisable);
  rep.filter->KeyMayMatch(question.AsKey(), nullptr, nullptr, &lookup, WithoutLoading());
  rdb::SetPerfLevel(level);
  return question.answered_by;
}

ffi::Stand FileFilter::AskInCache(const ffi::RawSeek& seek, const rdb::ReadOptions& options) {
  const bool is_partitioned = table_.get_rep()->filter_type == Rep::FilterType::kPartitionedFilter;
  return (is_partitioned ? AskPartitions(seek, options) : AskThroughRocksDb(seek, {}, options))
      .value_or(StandOf(ffi::Verdict::NoFilter));
}

// A range that leaves the target's partition with nothing found is put to the limit's as well.
std::optional<ffi::Stand> FileFilter::AskPartitions(ffi::RawSeek seek,
                                                    const rdb::ReadOptions& options) {
  // With no key to pick a partition by, only the first can be found, and only in byte order.
  if (seek.target_end == ffi::End::Unbounded && (seek.is_backward || !seek.is_up)) {
    return StandOf(ffi::Verdict::PartitionEdge);
  }
  const std::string& extractor = table_.get_rep()->table_properties->prefix_extractor_name;
  seek.is_partitioned = true;
  seek.has_strays = !extractor.empty() && extractor != "nullptr";
  const auto first = AskThroughRocksDb(seek, SliceOf(seek.target), options);
  if (!first || first->verdict != ffi::Verdict::RunsOn) return first;
  seek.is_second = true;
  seek.number_before = first->number;
  return AskThroughRocksDb(seek, SliceOf(seek.limit), options);
}

// `key` picks the partition: the first that can hold any version of it.
std::optional<ffi::Stand> FileFilter::AskThroughRocksDb(const ffi::RawSeek& seek,
                                                        const rdb::Slice& key,
                                                        const rdb::ReadOptions& options) {
  const Rep& rep = *table_.get_rep();
  rdb::IterKey start;
  MakeKey(key, rdb::kMaxSequenceNumber, start);
  const rdb::Slice start_key = start.GetInternalKey();

  Question question(seek);
  rdb::BlockCacheLookupContext lookup{rdb::TableReaderCaller::kUserIterator};
  rep.filter->KeyMayMatch(question.AsKey(), &start_key, nullptr, &lookup, WithoutLoading());
  const bool is_missing = !question.stand && !question.foreign;
  const bool would_keep = options.fill_cache && options.read_tier != rdb::kBlockCacheTier;
  if (is_missing && would_keep && allowance_.GrantsLoad()) {
    rep.filter->KeyMayMatch(question.AsKey(), &start_key, nullptr, &lookup, options);
  }
  if (question.foreign) standing_.store(Outcome::kNoFilter, std::memory_order_relaxed);
  return question.stand;
}

void FileFilter::MakeStampedKey(const rdb::Slice& key, rdb::SequenceNumber sequence,
                                rdb::IterKey& out) const {
  std::string stamped;
  rdb::AppendKeyWithMaxTimestamp(&stamped, key, timestamp_size_);
  out.SetInternalKey(stamped, sequence, rdb::kTypeValue);
}

void FileFilter::WarnOfUnknownIterator() {
  if (has_warned_.exchange(true, std::memory_order_relaxed)) return;
  const Rep& rep = *table_.get_rep();
  tally_.WarnOfNoSkipping(
      rep.ioptions.info_log, rep.table_properties->column_family_name,
      " RocksDB's iterator is not laid out as in the headers that bloomRF was "
      "compiled against; compile it with the source and the flags of this RocksDB.");
}

void FileFilter::Report(Outcome outcome) const {
  const bool last = table_.IsLastLevel();
  if (outcome == Outcome::kSkipped) {
    RecordTick(statistics_,
               last ? rdb::LAST_LEVEL_SEEK_FILTERED : rdb::NON_LAST_LEVEL_SEEK_FILTERED);
  } else if (outcome == Outcome::kPassed || outcome == Outcome::kWoken) {
    RecordTick(statistics_,
               last ? rdb::LAST_LEVEL_SEEK_FILTER_MATCH : rdb::NON_LAST_LEVEL_SEEK_FILTER_MATCH);
  }
}

}  // namespace bloomrf
