#include "file_filter.h"

#include <cstring>
#include <memory>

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
    outcome = judged ? *judged : Judge(*block, range, /*partitioned=*/false);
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

void FileFilter::RememberLastKey(const rdb::Slice& key) {
  auto copy = std::make_unique<const std::string>(key.data(), key.size());
  const std::string* none = nullptr;
  if (last_key_.compare_exchange_strong(none, copy.get(), std::memory_order_acq_rel)) {
    copy.release();
  }
}

}  // namespace bloomrf
