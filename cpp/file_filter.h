// The filter of one open SST file.

#pragma once

#include <atomic>
#include <memory>
#include <string_view>

#include "allowance.h"
#include "bits_reader.h"
#include "key_lookup.h"
#include "monitoring/perf_context_imp.h"
#include "monitoring/statistics_impl.h"
#include "payoff.h"
#include "policy.h"
#include "table/block_based/block_based_table_reader.h"
#include "tally.h"

namespace bloomrf {

// Debug builds assert that no entry has the highest.
constexpr rdb::SequenceNumber kPlaceholderSequence = rdb::kMaxSequenceNumber - 1;

inline rdb::SequenceNumber SequenceOf(const rdb::Slice& key) {
  return rdb::ExtractInternalKeyFooter(key) >> 8;
}

inline Outcome OutcomeOf(ffi::Verdict verdict) {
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
    case ffi::Verdict::NoFilter:
      return Outcome::kNoFilter;
    case ffi::Verdict::ReadMode:
      return Outcome::kReadMode;
    case ffi::Verdict::Unreadable:
      break;
  }
  return Outcome::kUnreadable;
}

// Its answers rest on facts of the file alone, and never on anything that an iterator saw.
class FileFilter {
 public:
  // `table` keeps the policy alive, and with it its tally. `was_prefetched` says whether RocksDB
  // asked for the filter to be loaded as the table opened.
  FileFilter(rdb::BlockBasedTable& table, const Policy& policy, bool was_prefetched);

  rdb::BlockBasedTable& table() const { return table_; }
  const rdb::Comparator& comparator() const { return comparator_; }
  bool is_reversed() const { return order_ == ffi::Order::Reverse; }
  size_t timestamp_size() const { return timestamp_size_; }
  bool has_hash_index() const { return has_hash_index_; }
  // Whether any file of its column family may have a user-defined index.
  bool may_meet_users_index() const { return ledger_->has_users_index.load(); }
  bool wraps_iterators() const { return wraps_iterators_; }

  // An internal key's user key, without its timestamp.
  rdb::Slice BareKey(const rdb::Slice& key) const {
    return rdb::ExtractUserKeyAndStripTimestamp(key, timestamp_size_);
  }

  // Whether an internal key precedes every version of its user key. No true entry has so high a
  // sequence number.
  bool IsBeforeItsKey(const rdb::Slice& key) const {
    return SequenceOf(key) >= kPlaceholderSequence &&
           rdb::ExtractTimestampFromKey(key, timestamp_size_)
                   .ToStringView()
                   .find_first_not_of('\xff') == std::string_view::npos;
  }

  // Whether it may be read unasked: the setting `ask=adaptive`.
  bool is_adaptive() const { return level_accounts_ != nullptr; }

  // Whether a seek is to ask the filter. The file is adaptive.
  bool PlaceBet(Bet& bet, ReadKind kind, bool is_in_level) {
    return bet.Place(AccountsOf(is_in_level)[kind], StakeOf(kind), &ledger_->majority[kind]);
  }
  // Whether a seek is not to ask it. If it is, `PlaceBet` will say so too.
  bool DeclinesBet(ReadKind kind, bool is_in_level) {
    return is_adaptive() && Bet::Declines(AccountsOf(is_in_level)[kind], StakeOf(kind));
  }
  // Whether the next seek of a kind is sure to ask it.
  bool is_asked(ReadKind kind, bool is_in_level) const {
    return standing() == Outcome::kPassed &&
           (!is_adaptive() || (is_in_level ? *level_accounts_ : accounts_)[kind].balance.get() > 0);
  }
  Meter StartMeter(Account& account) const { return {account, is_direct_}; }
  KeyLookup StartLookup(const rdb::ReadOptions& options) {
    // To a lookup that may not read, as in KeyMayExist, the filter's answer is the whole result.
    const bool adapts = is_adaptive() && options.read_tier != rdb::kBlockCacheTier;
    return {adapts ? &AccountsOf(/*is_in_level=*/level_ > 0) : nullptr, is_direct_};
  }

  // Whether RocksDB may be told to leave out the filter. It then also ignores the first keys of an
  // index that has them, and reads more blocks.
  bool may_skip_filter() const { return !has_first_keys_; }

  // What a get is to do with the file.
  enum class Get { kPassOver, kRead, kAskThroughRocksDb };

  // A resident filter is asked here, which saves the way to it through RocksDB's code, and counts
  // what that code would.
  Get JudgeGet(const rdb::Slice& key, KeyLookup& lookup) const {
    using namespace ROCKSDB_NAMESPACE;  // The perf macros expect to be inside it.
    if (!lookup.asks() && may_skip_filter()) return Get::kRead;
    // With timestamps, RocksDB first tests and counts the file's range of times.
    if (resident_ == nullptr || timestamp_size_ > 0) return Get::kAskThroughRocksDb;
    if (lookup.MayMatch(*resident_, Raw(BareKey(key)))) {
      // Only RocksDB learns whether the key is there, and so can count true positives.
      const bool counts =
          statistics_ != nullptr || get_perf_context()->per_level_perf_context_enabled;
      if (counts || !may_skip_filter()) return Get::kAskThroughRocksDb;
      PERF_COUNTER_ADD(bloom_sst_hit_count, 1);
      return Get::kRead;
    }
    RecordTick(statistics_, BLOOM_FILTER_USEFUL);
    PERF_COUNTER_ADD(bloom_sst_miss_count, 1);
    PERF_COUNTER_BY_LEVEL_ADD(bloom_filter_useful, 1, level_);
    return Get::kPassOver;
  }

  // The mean size of its data blocks in the file.
  uint64_t block_bytes() const { return block_bytes_; }

  // Why no seek of this file can be judged, or kPassed if some can.
  Outcome standing() const { return standing_.load(std::memory_order_relaxed); }

  // The filter block, if it holds whole keys, the table owns it, and no cache lookup is needed.
  const ffi::BlockReader* resident() const { return resident_; }

  // Whether it is resident, and so large that its answers mostly wait for memory.
  bool has_large_filter() const { return has_large_filter_; }

  // Where the file stands after a seek. A placeholder is valid until this thread's next seek.
  ffi::Stand Ask(const ffi::RawSeek& seek, const rdb::ReadOptions& options) {
    if (resident_ == nullptr) return AskInCache(seek, options);
    // Most bounded seeks end here, and the call would only repeat what is known.
    const bool is_settled = seek.emptiness == ffi::Emptiness::Empty && !seek.is_backward;
    const ffi::Stand stand = is_settled ? StandOf(ffi::Verdict::Empty) : resident_->seek(seek);
    CountInPerfContext(stand.verdict);
    return stand;
  }
  // The same for a seek that `Terms::IsSimple`.
  ffi::Stand AskSimply(const rdb::Slice& target, bool is_in_level) const {
    const ffi::Stand stand = resident_->seek_up(Raw(BareKey(target)), is_in_level);
    CountInPerfContext(stand.verdict);
    return stand;
  }

  // The filter has left the file unread; or it had, and the file must be read after all.
  void NoteSpared() {
    if (resident() == nullptr) allowance_.Earn();
  }
  void NoteWoken() {
    if (resident() == nullptr) allowance_.Repay();
  }

  // Also in RocksDB's statistics.
  void Count(Outcome outcome) const {
    tally_.Count(outcome);
    if (statistics_ != nullptr) Report(outcome);
  }

  // Tells the log that a scan's iterator is not laid out as expected.
  void WarnOfUnknownIterator();

  // Makes `out` the first internal key that `key` could have, or a placeholder for it.
  void MakeKey(const rdb::Slice& key, rdb::SequenceNumber sequence, rdb::IterKey& out) const {
    timestamp_size_ == 0 ? out.SetInternalKey(key, sequence, rdb::kTypeValue)
                         : MakeStampedKey(key, sequence, out);
  }

 private:
  ByKind<Account>& AccountsOf(bool is_in_level) {
    return is_in_level ? *level_accounts_ : accounts_;
  }
  Bet::Stake StakeOf(ReadKind kind) const {
    return ledger_->majority[kind].is_spared() ? Bet::kEager : Bet::kPlain;
  }
  static void CountInPerfContext(ffi::Verdict verdict) {
    using namespace ROCKSDB_NAMESPACE;  // The perf macros expect to be inside it.
    if (IsSkip(verdict)) {
      PERF_COUNTER_ADD(bloom_sst_miss_count, 1);
    } else {
      PERF_COUNTER_ADD(bloom_sst_hit_count, 1);
    }
  }
  const ffi::BlockReader* FindResident();
  ffi::Stand AskInCache(const ffi::RawSeek& seek, const rdb::ReadOptions& options);
  std::optional<ffi::Stand> AskThroughRocksDb(const ffi::RawSeek& seek, const rdb::Slice& key,
                                              const rdb::ReadOptions& options);
  std::optional<ffi::Stand> AskPartitions(ffi::RawSeek seek, const rdb::ReadOptions& options);
  void MakeStampedKey(const rdb::Slice& key, rdb::SequenceNumber sequence, rdb::IterKey& out) const;
  void Report(Outcome outcome) const;

  // These repeat what the table knows, so that a skipped file costs no cache misses there.
  rdb::BlockBasedTable& table_;
  const rdb::Comparator& comparator_;
  Tally& tally_;
  const ffi::BlockReader* resident_ = nullptr;
  rdb::Statistics* const statistics_;
  const std::shared_ptr<Ledger> ledger_;
  const uint32_t timestamp_size_;
  const ffi::Order order_;
  const bool has_hash_index_;
  const bool has_first_keys_;
  const bool wraps_iterators_;
  const bool is_direct_;
  bool has_large_filter_ = false;
  std::atomic<bool> has_warned_ = false;
  std::atomic<Outcome> standing_;
  // As it was opened. A file that has moved since shares the accounts of its old level.
  const int level_;
  // Null under `ask=always`.
  ByKind<Account>* const level_accounts_;
  // For a file of level 0, which is a sorted run by itself.
  ByKind<Account> accounts_;
  const uint64_t block_bytes_;
  Allowance allowance_;
};

}  // namespace bloomrf
