#include "file_filter.h"

#include <algorithm>
#include <cstring>

#include "monitoring/perf_context_imp.h"
#include "monitoring/statistics_impl.h"

namespace bloomrf {
namespace {

using Rep = rdb::BlockBasedTable::Rep;

Outcome StandingOf(const Rep& rep) {
  // A comparator's name is RocksDB's own contract for its order.
  const rdb::Comparator& order = *rep.internal_comparator.user_comparator();
  if (order.timestamp_size() != 0 ||
      std::strcmp(order.Name(), rdb::BytewiseComparator()->Name()) != 0) {
    return Outcome::kComparator;
  }
  if (!rep.whole_key_filtering) return Outcome::kNoWholeKeys;
  return rep.filter == nullptr ? Outcome::kNoFilter : Outcome::kPassed;
}

}  // namespace

FileFilter::FileFilter(rdb::BlockBasedTable& table, Tally& tally)
    : table_(table),
      tally_(tally),
      statistics_(table.get_rep()->ioptions.stats),
      standing_(StandingOf(*table.get_rep())) {}

bool FileFilter::Skips(const Range& range, const rdb::ReadOptions& options,
                       std::optional<Outcome> judged) {
  using namespace ROCKSDB_NAMESPACE;  // The perf macros expect to be inside it.
  Outcome outcome;
  if (const ffi::BlockReader* block = resident()) {
    outcome = judged ? *judged : AskUnlessResting(*block, range);
    if (outcome == Outcome::kSkipped) {
      PERF_COUNTER_ADD(bloom_sst_miss_count, 1);
    } else {
      PERF_COUNTER_ADD(bloom_sst_hit_count, 1);
    }
  } else {
    outcome = AskThroughRocksDb(range, options);
  }
  Count(outcome);
  if (statistics_ != nullptr && outcome == Outcome::kSkipped) {
    RecordTick(statistics_,
               table_.IsLastLevel() ? LAST_LEVEL_SEEK_FILTERED : NON_LAST_LEVEL_SEEK_FILTERED);
  } else if (statistics_ != nullptr && outcome == Outcome::kPassed) {
    RecordTick(statistics_, table_.IsLastLevel() ? LAST_LEVEL_SEEK_FILTER_MATCH
                                                 : NON_LAST_LEVEL_SEEK_FILTER_MATCH);
  }
  return outcome == Outcome::kSkipped;
}

// Where every scan finds rows in this file, asking only adds cache misses. So after a long run of
// "maybe" only one range in eight is put to the filter, until one of those is empty.
Outcome FileFilter::AskUnlessResting(const ffi::BlockReader& block, const Range& range) {
  constexpr uint32_t kLongRun = 1024;
  thread_local uint32_t rested = 0;
  const uint32_t run = passes_in_a_row_.load(std::memory_order_relaxed);
  if (run == kLongRun && ++rested % 8 != 0) return Outcome::kPassed;
  const Outcome outcome = Judge(block, range, /*partitioned=*/false);
  const uint32_t next = outcome == Outcome::kPassed ? std::min(run + 1, kLongRun) : 0;
  if (next != run) passes_in_a_row_.store(next, std::memory_order_relaxed);
  return outcome;
}

Outcome FileFilter::AskThroughRocksDb(const Range& range, const rdb::ReadOptions& options) {
  const Rep& rep = *table_.get_rep();
  const bool partitioned = rep.filter_type == Rep::FilterType::kPartitionedFilter;
  // This picks the partition: the first that can hold any version of the lowest key.
  rdb::IterKey start;
  if (partitioned) start.SetInternalKey(range.low, rdb::kMaxSequenceNumber, rdb::kValueTypeForSeek);
  const rdb::Slice start_key = partitioned ? start.GetInternalKey() : rdb::Slice();

  Question question(range, partitioned);
  rdb::BlockCacheLookupContext lookup{rdb::TableReaderCaller::kUserIterator};
  rep.filter->KeyMayMatch(question.AsKey(), &start_key, nullptr, &lookup, options);
  if (question.foreign) standing_.store(Outcome::kNoFilter, std::memory_order_relaxed);
  if (!partitioned && !rep.table_options.cache_index_and_filter_blocks) {
    resident_.store(question.answered_by, std::memory_order_release);
  }
  return question.outcome;
}

}  // namespace bloomrf
