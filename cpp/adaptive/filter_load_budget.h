// How much a file's seeks may spend on loading its filter.
//
// Under RocksDB's Bloom filter a seek loads no filter block, except to ask for a prefix. A load of
// ours can spare one data block at most, so it pays only if the block stays in the cache for later
// seeks. Seeks therefore load a missing block only out of what the filter has saved them, and now
// and then to try it.

#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

namespace bloomrf {

class FilterLoadBudget {
 public:
  // In data blocks: the size of one load, and of the file's whole filter. With a head start, the
  // budget begins at the size of that filter.
  FilterLoadBudget(int64_t load, int64_t whole, bool has_head_start)
      : price_(kUnitsPerBlock * std::max<int64_t>(load, 1)),
        cap_(2 * std::max(price_, kUnitsPerBlock * whole)),
        balance_(has_head_start ? cap_ / 2 : 0) {}

  // A seek has found its filter block missing. If it may load that, this takes the price.
  bool TryToPay() {
    if (Add(kCreditPerMiss) < price_) return false;
    // It is also charged the saving that this very seek may earn, which only makes up for its load.
    Add(-price_ - kSaving);
    return true;
  }

  // A user's seek has left the file unread; or it had, and the file is read after all.
  void NoteSpared() {
    if (balance_.load(std::memory_order_relaxed) < cap_) Add(kSaving);
  }
  void NoteWoken() { Add(-kSaving); }

 private:
  // A filter that never pays thus adds 1/256 of a load to a seek.
  static constexpr int64_t kUnitsPerBlock = 256, kCreditPerMiss = 1;
  // Half a block, since the spared one may have been in the cache, and a load also evicts one.
  static constexpr int64_t kSaving = kUnitsPerBlock / 2;

  int64_t Add(int64_t units) {
    return balance_.fetch_add(units, std::memory_order_relaxed) + units;
  }

  // The cap is enough to bring the whole filter back after an eviction.
  const int64_t price_, cap_;
  std::atomic<int64_t> balance_;
};

}  // namespace bloomrf
