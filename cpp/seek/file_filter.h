// The filter of one open SST file. Its answers rest on the file alone, and on no iterator's state.

#pragma once

#include "../adaptive/filter_load_budget.h"
#include "../adaptive/probe_sample.h"
#include "../compat/table.h"
#include "../policy/policy.h"
#include "../policy/range_probe.h"
#include "family_state.h"
#include "rocksdb/perf_level.h"

namespace bloomrf {

inline ffi::ProbeResult ResultOf(ffi::Verdict verdict) { return {verdict, {}, 0}; }

class FileFilter : public compat::Table {
 public:
  // `table` keeps the policy alive. `was_prefetched` says whether it loaded its filter as it
  // opened.
  FileFilter(compat::StockTable table, const Policy& policy, bool was_prefetched, auto order_of)
      : Table(std::move(table)),
        counters_(*policy.counters()),
        order_(order_of(*this, policy.declared_order())),
        level_budgets_(policy.asks_always() ? nullptr : &family_->BudgetsOf(level)),
        load_budget_(NewLoadBudget(was_prefetched)) {
    if (compat::NamesUsersIndex(options())) family_->has_users_index = true;
  }

  bool is_reversed() const { return order_ == ffi::Order::Reverse; }
  // Whether any file of its column family may have a user-defined index.
  bool may_meet_users_index() const { return family_->has_users_index.load(); }
  uint64_t mean_block_bytes() const { return mean_block_bytes_; }
  // Why no seek can use the filter, if none can.
  Counter obstacle() const { return obstacle_.load(std::memory_order_relaxed); }
  // The filter block, if it holds whole keys, the table holds it, and no cache lookup is needed.
  const ffi::BlockReader* resident() const { return resident_; }
  // Whether it is resident, and so large that its probes mostly wait for memory.
  bool has_large_filter() const { return has_large_filter_; }

  // Whether it may be read with no probe: the setting `ask=adaptive`.
  bool is_adaptive() const { return level_budgets_ != nullptr; }
  // Whether a seek is to probe the filter.
  [[gnu::always_inline]] bool StartProbe(ProbeSample& sample, ReadKind kind,
                                         bool is_in_level) const {
    return !is_adaptive() || sample.Start(BudgetsOf(is_in_level)[kind], EagernessOf(kind),
                                          &family_->skip_rates[kind]);
  }
  bool TryToDeclineProbe(ReadKind kind, bool is_in_level) const {
    return is_adaptive() &&
           ProbeSample::TryToDecline(BudgetsOf(is_in_level)[kind], EagernessOf(kind));
  }
  // Whether the next seek of a kind is sure to probe it.
  bool will_probe(ReadKind kind, bool is_in_level) const {
    return obstacle() == Counter::kNone &&
           (!is_adaptive() || BudgetsOf(is_in_level)[kind].balance.get() > 0);
  }
  // Null if its filter needs no loading.
  FilterLoadBudget* load_budget() { return resident_ == nullptr ? &load_budget_ : nullptr; }

  // Where the file stands after a seek. A placeholder is valid until this thread's next probe.
  ffi::ProbeResult Probe(const ffi::RawSeek& seek, const ReadOptions& read) {
    if (resident_ == nullptr) {
      return (has_partitioned_filter() ? ProbePartitions(seek, read) : ProbeInCache(seek, {}, read))
          .value_or(ResultOf(ffi::Verdict::NoFilter));
    }
    // Most bounded seeks end here, and the call would only repeat what is known.
    const bool is_known = seek.emptiness == ffi::Emptiness::Empty && !seek.is_backward;
    return Counted(is_known ? ResultOf(ffi::Verdict::Empty) : resident_->seek(seek));
  }
  // The same for a seek that `PlaceholderRules::IsSimple`.
  ffi::ProbeResult ProbeSimply(const Slice& target, bool is_in_level) const {
    return Counted(resident_->seek_up(Raw(BareKey(target)), is_in_level));
  }

  // Also in RocksDB's statistics.
  void Count(Counter counter) const {
    counters_.Count(counter);
    if (statistics != nullptr) RecordTick(counter);
  }

  void WarnOfUnknownIterator() {
    if (has_warned_.exchange(true, std::memory_order_relaxed)) return;
    WarnOfNoSkipping(
        " RocksDB's iterator is not laid out as in the headers that bloomRF was compiled against; "
        "compile it with the source and the flags of this RocksDB.");
  }

 protected:
  // A file of level 0 is a sorted run by itself. One that has moved keeps to its old level.
  ByKind<ProbeBudget>& BudgetsOf(bool in_level) const { return in_level ? *level_budgets_ : own_; }

  void WarnOfNoSkipping(const std::string& why) {
    counters_.WarnOfNoSkipping(log(), properties().column_family_name, why);
  }

 private:
  // The filters of a few files of this size, and the blocks read beside them, outgrow a core's
  // cache.
  static constexpr uint64_t kLargeFilter = 64 << 10;

  ProbeSample::Eagerness EagernessOf(ReadKind kind) const {
    return family_->skip_rates[kind].is_high() ? ProbeSample::kEager : ProbeSample::kPlain;
  }

  Counter FindObstacle() const {
    if (order_ == ffi::Order::Unknown) return Counter::comparator;
    if (!filters_whole_keys()) return Counter::no_whole_keys;
    if (!has_filter()) return Counter::no_filter;
    // Without checksums, nothing would show that the filter is damaged.
    return has_checksums() ? Counter::kNone : Counter::unreadable;
  }

  FilterLoadBudget NewLoadBudget(bool was_prefetched) const {
    const uint64_t block = std::max<uint64_t>(options().block_size, 1);
    const uint64_t whole = properties().filter_size;
    const uint64_t load = has_partitioned_filter() ? options().metadata_block_size : whole;
    // It shares the cache with data blocks and with the filters of a few other runs.
    const auto& cache = options().block_cache;
    const bool could_stay = cache != nullptr && whole <= cache->GetCapacity() / 4;
    return FilterLoadBudget(std::min(load, whole) / block, whole / block,
                            could_stay && !was_prefetched);
  }

  const ffi::BlockReader* FindResident() const {
    if (!holds_filter) return nullptr;
    ffi::RawSeek nothing{};
    nothing.target_end = nothing.limit_end = ffi::End::Unbounded;
    RangeProbe probe(nothing);
    // This is no read of the user's, and should not show in the perf context as one.
    const rdb::PerfLevel perf_level = rdb::GetPerfLevel();
    rdb::SetPerfLevel(rdb::kDisable);
    AskFilter(probe.AsKey(), nullptr, WithoutLoading());
    rdb::SetPerfLevel(perf_level);
    return probe.answered_by;
  }

  // Options under which RocksDB finds a filter block only if it is in memory.
  static const ReadOptions& WithoutLoading() {
    static const ReadOptions* const cached = [] {
      auto* made = new ReadOptions;
      made->read_tier = rdb::kBlockCacheTier;
      return made;
    }();
    return *cached;
  }

  // A range that leaves the target's partition with nothing found is put to the limit's as well.
  [[gnu::noinline]] std::optional<ffi::ProbeResult> ProbePartitions(ffi::RawSeek seek,
                                                                    const ReadOptions& read) {
    // With no key to pick a partition by, only the first can be found, and only in byte order.
    if (seek.target_end == ffi::End::Unbounded && (seek.is_backward || !seek.is_up)) {
      return ResultOf(ffi::Verdict::PartitionEdge);
    }
    seek.is_partitioned = true;
    seek.has_stray_prefixes = HasExtractor(properties());
    const auto first = ProbeInCache(seek, SliceOf(seek.target), read);
    if (!first || first->verdict != ffi::Verdict::RunsOn) return first;
    seek.is_second = true;
    seek.number_before = first->number;
    return ProbeInCache(seek, SliceOf(seek.limit), read);
  }

  // `key` picks the partition: the first that can hold any version of it.
  [[gnu::noinline]] std::optional<ffi::ProbeResult> ProbeInCache(const ffi::RawSeek& seek,
                                                                 Slice key,
                                                                 const ReadOptions& read) {
    compat::KeyBuffer start;
    start.Set(key, timestamp_size, compat::kSeekSequence);
    key = start.get();
    RangeProbe probe(seek);
    AskFilter(probe.AsKey(), &key, WithoutLoading());
    const bool is_missing = !probe.result && !probe.met_builtin_filter;
    const bool would_keep = read.fill_cache && read.read_tier != rdb::kBlockCacheTier;
    if (is_missing && would_keep && load_budget_.TryToPay()) AskFilter(probe.AsKey(), &key, read);
    if (probe.met_builtin_filter) obstacle_.store(Counter::no_filter, std::memory_order_relaxed);
    return probe.result;
  }

  static ffi::ProbeResult Counted(const ffi::ProbeResult& result) {
    CountProbe(IsSkip(result.verdict));
    return result;
  }

  [[gnu::noinline]] void RecordTick(Counter counter) const {
    using enum Counter;
    if (counter == skipped || counter == passed || counter == woken) TickSeek(counter == skipped);
  }

  LiveCounters& counters_;
  const std::shared_ptr<FamilyState> family_ = FamilyState::Of(family());
  const ffi::BlockReader* const resident_ = FindResident();
  const ffi::Order order_;
  const bool has_large_filter_ = resident_ != nullptr && properties().filter_size >= kLargeFilter;
  std::atomic<bool> has_warned_ = false;
  std::atomic<Counter> obstacle_ = FindObstacle();
  // Null under `ask=always`.
  ByKind<ProbeBudget>* const level_budgets_;
  mutable ByKind<ProbeBudget> own_;
  const uint64_t mean_block_bytes_ =
      properties().data_size / std::max<uint64_t>(properties().num_data_blocks, 1);
  FilterLoadBudget load_budget_;
};

}  // namespace bloomrf
