// How much a file's seeks may spend on loading its filter.
//
// Under RocksDB's Bloom filter a seek loads no filter block, except to ask for a prefix. A load of
// ours can spare one data block at most, so it pays only if the block stays in the cache for later
// seeks. Seeks therefore load a missing block only out of what the filter has saved them, and now
// and then on trust.

#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>

namespace bloomrf {

class Allowance {
 public:
  // In data blocks: the size of one load, and of the file's whole filter. With a head start, the
  // allowance begins at the size of that filter.
  Allowance(uint64_t load, uint64_t whole, bool has_head_start)
      : price_(kUnitsPerBlock * static_cast<int64_t>(std::max<uint64_t>(load, 1))),
        most_(2 * std::max(price_, kUnitsPerBlock * static_cast<int64_t>(whole))),
        balance_(has_head_start ? most_ / 2 : 0) {}

  // A seek has found its filter block missing. Whether it may load it.
  bool GrantsLoad() {
    if (balance_.fetch_add(kCreditPerMiss, std::memory_order_relaxed) + kCreditPerMiss < price_)
      return false;
    // It is also charged the saving that this very seek may earn, which only makes up for its load.
    balance_.fetch_sub(price_ + kSaving, std::memory_order_relaxed);
    return true;
  }

  // A user's seek has left the file unread.
  void Earn() {
    if (balance_.load(std::memory_order_relaxed) >= most_) return;
    balance_.fetch_add(kSaving, std::memory_order_relaxed);
  }

  // The file had to be read after all.
  void Repay() { balance_.fetch_sub(kSaving, std::memory_order_relaxed); }

 private:
  // A filter that never pays thus adds 1/256 of a load to a seek. Reads may be 3% slower than under
  // the Bloom filter, so that leaves room for a load to take seven times as long as the seek.
  static constexpr int64_t kUnitsPerBlock = 256, kCreditPerMiss = 1;
  // Half a block, since the spared one may have been in the cache, and a load also evicts one.
  static constexpr int64_t kSaving = kUnitsPerBlock / 2;

  const int64_t price_;
  // Enough to bring the whole filter back after an eviction.
  const int64_t most_;
  std::atomic<int64_t> balance_;
};

}  // namespace bloomrf
