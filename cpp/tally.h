// The live form of Counters, which a policy keeps through changes of its settings.

#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "rocksdb/env.h"

namespace bloomrf {

// In the order of the fields of Counters.
enum class Outcome : uint8_t {
  kSkipped,
  kPassed,
  kNoBound,
  kComparator,
  kNoWholeKeys,
  kNoFilter,
  kUnreadable,
  kPartitionEdge,
  kReadMode,
  kUnreadableBlock,
  kDeferred,
  kWoken,
  kUnasked,
  kUnknownIterator,
};

// Sharded by thread, since every seek of every file counts.
class Tally {
 public:
  void Count(Outcome outcome) {
    static std::atomic<uint64_t> threads{0};
    thread_local uint64_t thread = 0;
    if (thread == 0) thread = threads.fetch_add(1, std::memory_order_relaxed) + 1;
    // The first threads have a shard to themselves, and need no locked instruction.
    const bool alone = thread < kShards / 2;
    auto& counts = shards_[alone ? thread : kShards / 2 + thread % (kShards / 2)].counts;
    auto& count = counts[static_cast<size_t>(outcome)];
    if (alone) {
      count.store(count.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    } else {
      count.fetch_add(1, std::memory_order_relaxed);
    }
  }

  // `Result` is Counters, or its twin in the C API.
  template <typename Result>
  Result Read() const {
    Result result{};
    result.skipped = Sum(Outcome::kSkipped);
    result.passed = Sum(Outcome::kPassed);
    result.no_bound = Sum(Outcome::kNoBound);
    result.comparator = Sum(Outcome::kComparator);
    result.no_whole_keys = Sum(Outcome::kNoWholeKeys);
    result.no_filter = Sum(Outcome::kNoFilter);
    result.unreadable = Sum(Outcome::kUnreadable);
    result.partition_edge = Sum(Outcome::kPartitionEdge);
    result.read_mode = Sum(Outcome::kReadMode);
    result.unreadable_blocks = Sum(Outcome::kUnreadableBlock);
    result.deferred = Sum(Outcome::kDeferred);
    result.woken = Sum(Outcome::kWoken);
    result.unasked = Sum(Outcome::kUnasked);
    result.unknown_iterator = Sum(Outcome::kUnknownIterator);
    return result;
  }

  uint64_t Sum(Outcome outcome) const {
    uint64_t sum = 0;
    for (const Shard& shard : shards_) {
      sum += shard.counts[static_cast<size_t>(outcome)].load(std::memory_order_relaxed);
    }
    return sum;
  }

  // Tells each log once why a column family's seeks skip no files.
  void WarnOfNoSkipping(const std::shared_ptr<ROCKSDB_NAMESPACE::Logger>& log,
                        const std::string& family, const std::string& why) {
    const std::string line = "[" + family + "] bloomRF will skip no files in seeks:" + why;
    const std::lock_guard<std::mutex> lock(mutex_);
    std::erase_if(told_, [](const auto& told) { return told.first.expired(); });
    for (const auto& [old_log, old_line] : told_) {
      if (old_log.lock() == log && old_line == line) return;
    }
    told_.emplace_back(log, line);
    ROCKSDB_NAMESPACE::Warn(log, "%s", line.c_str());
  }

 private:
  static constexpr size_t kShards = 64;

  struct Shard {
    // Two cache lines, so that no two shards' counts share one at any alignment malloc gives.
    std::array<std::atomic<uint64_t>, 16> counts{};
  };

  std::array<Shard, kShards> shards_{};
  std::mutex mutex_;
  std::vector<std::pair<std::weak_ptr<void>, std::string>> told_;
};

}  // namespace bloomrf
