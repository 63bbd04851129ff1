#include "file_filter.h"

#include <algorithm>
#include <string>

#include "key_order.h"
#include "monitoring/perf_context_imp.h"
#include "monitoring/statistics_impl.h"

namespace bloomrf {
namespace {

using Rep = rdb::BlockBasedTable::Rep;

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
  return rep.filter == nullptr ? Outcome::kNoFilter : Outcome::kPassed;
}

Outcome OutcomeOf(ffi::Verdict verdict) {
  switch (verdict) {
    case ffi::Verdict::Empty:
    case ffi::Verdict::OutOfBound:
    case ffi::Verdict::Resting:
      return Outcome::kSkipped;
    case ffi::Verdict::Deferred:
      return Outcome::kDeferred;
    case ffi::Verdict::Maybe:
      return Outcome::kPassed;
    case ffi::Verdict::NoBound:
      return Outcome::kNoBound;
    case ffi::Verdict::NoWholeKeys:
      return Outcome::kNoWholeKeys;
    case ffi::Verdict::RunsOn:
    case ffi::Verdict::PartitionEdge:
      return Outcome::kPartitionEdge;
    case ffi::Verdict::Unreadable:
      break;
  }
  return Outcome::kUnreadable;
}

}  // namespace

FileFilter::FileFilter(rdb::BlockBasedTable& table, Tally& tally, ffi::Order declared,
                       bool was_prefetched)
    : table_(table),
      comparator_(*table.get_rep()->internal_comparator.user_comparator()),
      tally_(tally),
      statistics_(table.get_rep()->ioptions.stats),
      timestamp_size_(static_cast<uint32_t>(comparator_.timestamp_size())),
      order_(OrderOfFile(comparator_, *table.GetTableProperties(), declared)),
      has_hash_index_(table.get_rep()->index_type == rdb::BlockBasedTableOptions::kHashSearch),
      standing_(StandingOf(*table.get_rep(), order_)),
      allowance_(AllowanceOf(*table.get_rep(), was_prefetched)) {}

FileFilter::Answer FileFilter::Ask(const ffi::RawSeek& seek, const rdb::ReadOptions& options) {
  using namespace ROCKSDB_NAMESPACE;  // The perf macros expect to be inside it.
  std::optional<ffi::Stand> stand;
  if (const ffi::BlockReader* block = resident()) {
    // Most bounded seeks end here, and the call would only repeat what is known.
    const bool is_settled = seek.emptiness == ffi::Emptiness::Empty && !seek.is_backward;
    stand = is_settled ? ffi::Stand{ffi::Verdict::Empty, {}, 0} : block->seek(seek);
    if (IsSkip(stand->verdict)) {
      PERF_COUNTER_ADD(bloom_sst_miss_count, 1);
    } else {
      PERF_COUNTER_ADD(bloom_sst_hit_count, 1);
    }
  } else if (table_.get_rep()->filter_type == Rep::FilterType::kPartitionedFilter) {
    stand = AskPartitions(seek, options);
  } else {
    stand = AskThroughRocksDb(seek, {}, options);
  }
  if (!stand) return {Outcome::kNoFilter};
  const ffi::Verdict verdict = stand->verdict;
  return {.outcome = OutcomeOf(verdict),
          .has_placeholder = verdict == ffi::Verdict::Deferred || verdict == ffi::Verdict::Resting,
          .ends_level = verdict == ffi::Verdict::OutOfBound,
          .placeholder = SliceOf(stand->placeholder)};
}

// A range that leaves the target's partition with nothing found is put to the limit's as well.
std::optional<ffi::Stand> FileFilter::AskPartitions(ffi::RawSeek seek,
                                                    const rdb::ReadOptions& options) {
  // With no key to pick a partition by, only the first can be found, and only in byte order.
  if (seek.target_end == ffi::End::Unbounded && (seek.is_backward || !seek.is_up)) {
    return ffi::Stand{ffi::Verdict::PartitionEdge, {}, 0};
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
  if (!seek.is_partitioned && !rep.table_options.cache_index_and_filter_blocks) {
    resident_.store(question.answered_by, std::memory_order_release);
  }
  return question.stand;
}

void FileFilter::MakeKey(const rdb::Slice& key, rdb::SequenceNumber sequence,
                         rdb::IterKey& out) const {
  if (timestamp_size_ == 0) return out.SetInternalKey(key, sequence, rdb::kTypeValue);
  std::string stamped;
  rdb::AppendKeyWithMaxTimestamp(&stamped, key, timestamp_size_);
  out.SetInternalKey(stamped, sequence, rdb::kTypeValue);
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
