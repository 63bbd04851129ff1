#include "file_filter.h"

#include <string>

#include "key_order.h"
#include "monitoring/perf_context_imp.h"
#include "monitoring/statistics_impl.h"

namespace bloomrf {
namespace {

using Rep = rdb::BlockBasedTable::Rep;

const rdb::Comparator& ComparatorOf(const rdb::BlockBasedTable& table) {
  return *table.get_rep()->internal_comparator.user_comparator();
}

Outcome StandingOf(const Rep& rep, ffi::Order order) {
  if (order == ffi::Order::Unknown) return Outcome::kComparator;
  if (!rep.whole_key_filtering) return Outcome::kNoWholeKeys;
  return rep.filter == nullptr ? Outcome::kNoFilter : Outcome::kPassed;
}

Outcome OutcomeOf(ffi::Verdict verdict) {
  switch (verdict) {
    case ffi::Verdict::Empty:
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

FileFilter::FileFilter(rdb::BlockBasedTable& table, Tally& tally, ffi::Order declared)
    : table_(table),
      tally_(tally),
      statistics_(table.get_rep()->ioptions.stats),
      timestamp_size_(static_cast<uint32_t>(ComparatorOf(table).timestamp_size())),
      order_(OrderOfFile(ComparatorOf(table), *table.GetTableProperties(), declared)),
      has_hash_index_(table.get_rep()->index_type == rdb::BlockBasedTableOptions::kHashSearch),
      standing_(StandingOf(*table.get_rep(), order_)) {}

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
  return {OutcomeOf(stand->verdict),
          stand->verdict == ffi::Verdict::Deferred || stand->verdict == ffi::Verdict::Resting,
          SliceOf(stand->placeholder)};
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
  rep.filter->KeyMayMatch(question.AsKey(), &start_key, nullptr, &lookup, options);
  if (question.foreign) standing_.store(Outcome::kNoFilter, std::memory_order_relaxed);
  if (!seek.is_partitioned && !rep.table_options.cache_index_and_filter_blocks) {
    resident_.store(question.answered_by, std::memory_order_release);
  }
  return question.stand;
}

// This follows BlockBasedTable::NewIterator and BlockBasedTableIterator::CheckPrefixMayMatch.
bool FileFilter::LacksPrefix(const rdb::Slice& target, bool backward,
                             const rdb::ReadOptions& options,
                             const rdb::SliceTransform& extractor) const {
  const Rep& rep = *table_.get_rep();
  const bool needs_bound = options.auto_prefix_mode ||
                           (&extractor != rep.table_prefix_extractor.get() &&
                            extractor.AsString() != rep.table_properties->prefix_extractor_name);
  if (needs_bound && backward) return false;
  // RocksDB takes the keys below "b\0" to start with "a\xff", and would lose the key "b".
  const rdb::Slice* upper = options.iterate_upper_bound;
  if (needs_bound && upper != nullptr && upper->ends_with({"\0", 1}) &&
      !rdb::ExtractUserKey(target).starts_with({upper->data(), upper->size() - 1}) &&
      extractor.InDomain(*upper) && extractor.Transform(*upper).size() == upper->size()) {
    return false;
  }
  bool checked = false;
  rdb::BlockCacheLookupContext lookup{rdb::TableReaderCaller::kUserIterator};
  return !table_.PrefixRangeMayMatch(target, options, &extractor, needs_bound, &lookup, &checked);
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
