// The live form of Counters, which a policy keeps through changes of its settings.

#pragma once

#include <array>
#include <atomic>
#include <mutex>

#include "../../bloomrf_counters.h"
#include "../compat/version.h"

namespace bloomrf {

#define BLOOMRF_NAME(name) name,
enum class Counter : uint8_t { BLOOMRF_COUNTERS(BLOOMRF_NAME) kNone };
#undef BLOOMRF_NAME

// Sharded by thread, since every seek of every file counts.
class LiveCounters {
 public:
  void Count(Counter counter) {
    static std::atomic<uint64_t> threads{0};
    thread_local uint64_t thread = 0;
    if (thread == 0) thread = threads.fetch_add(1, std::memory_order_relaxed) + 1;
    // The first threads have a shard to themselves, and need no locked instruction.
    const bool alone = thread < kShards / 2;
    auto& count = shards_[alone ? thread : kShards / 2 + thread % (kShards / 2)][size_t(counter)];
    if (alone)
      return count.store(count.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    count.fetch_add(1, std::memory_order_relaxed);
  }

  // The counter at this place in their list.
  uint64_t sum(size_t place) const {
    uint64_t total = 0;
    for (const auto& shard : shards_) total += shard[place].load(std::memory_order_relaxed);
    return total;
  }

  // `Result` is Counters, or its twin in the C API.
  template <typename Result>
  Result Read() const {
#define BLOOMRF_SUM(name) .name = sum(size_t(Counter::name)),
    return {BLOOMRF_COUNTERS(BLOOMRF_SUM)};
#undef BLOOMRF_SUM
  }

  // Tells each log once why a column family's seeks skip no files.
  void WarnOfNoSkipping(const std::shared_ptr<rdb::Logger>& log, const std::string& family,
                        const std::string& why) {
    const std::string line = "[" + family + "] bloomRF will skip no files in seeks:" + why;
    const std::lock_guard lock(mutex_);
    std::erase_if(told_, [](const auto& told) { return told.first.expired(); });
    for (const auto& [old_log, old_line] : told_) {
      if (old_log.lock() == log && old_line == line) return;
    }
    told_.emplace_back(log, line);
    rdb::Warn(log, "%s", line.c_str());
  }

 private:
  // Each shard ends in a spare cache line, so that no two shards' counts share one.
  static constexpr size_t kShards = 64, kWords = size_t(Counter::kNone) + 8;

  std::array<std::array<std::atomic<uint64_t>, kWords>, kShards> shards_{};
  std::mutex mutex_;
  std::vector<std::pair<std::weak_ptr<void>, std::string>> told_;
};

}  // namespace bloomrf
