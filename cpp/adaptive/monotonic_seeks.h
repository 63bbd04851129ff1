// The user's seeks on one iterator, as one file sees them.
//
// Seeks that go on in one direction, as in the join of sorted lists, are cheap in two ways. A file
// whose position is still ahead of the new target need not move at all. And if the hops are short,
// a true seek stays in the block that the iterator holds, and takes less time than a probe.

#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace bloomrf {

class MonotonicSeeks {
 public:
  // Notes a target, with no timestamp. Returns whether it lies beyond the last one, up or down in
  // byte order, and that seek went the same way.
  [[gnu::always_inline]] bool NoteTarget(std::string_view target, bool is_up) {
    const int order = size_ > 0 && is_up == is_up_ ? target.compare({last_, size_}) : 0;
    const bool goes_on = is_up ? order > 0 : order < 0;
    size_ = target.size() <= sizeof(last_) ? static_cast<uint8_t>(target.size()) : 0;
    std::memcpy(last_, target.data(), size_);
    is_up_ = is_up;
    hops_ = goes_on && hops_ != kScattered ? hops_ + 1 : kScattered;
    return goes_on;
  }

  // A true seek has ended in the block at `offset`, in a file whose mean block has `block_bytes`.
  void NoteBlock(uint64_t offset, uint64_t block_bytes) {
    const uint64_t distance = std::max(offset, offset_) - std::min(offset, offset_);
    const bool is_short = hops_ != kScattered && kHopsPerBlock * distance <= hops_ * block_bytes;
    shortness_ = static_cast<uint8_t>(std::clamp(shortness_ + (is_short ? 1 : -2), 0, kMemory));
    offset_ = offset;
    hops_ = 0;
  }

  bool has_short_hops() const { return shortness_ > 0; }

 private:
  // With so many hops to a block, the true seeks take about as long as their probes would.
  static constexpr uint64_t kHopsPerBlock = 4;
  // Short hops outlast a few jumps to another list, and four far seeks in a row end them.
  static constexpr int kMemory = 8;
  static constexpr uint32_t kScattered = UINT32_MAX;

  uint64_t offset_ = 0;
  // The seeks since the last true one, if they all went on in one direction.
  uint32_t hops_ = kScattered;
  uint8_t shortness_ = 0, size_ = 0;
  bool is_up_ = false;
  // A longer target is not kept, since each file would have to copy it.
  char last_[112];
};

}  // namespace bloomrf
