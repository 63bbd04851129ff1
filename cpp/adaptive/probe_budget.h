// Whether probing a filter pays.
//
// A probe takes time, and saves time only if the file then stays unread. So each sorted run has a
// budget for each kind of read. A probe is charged to it, and a spared read is credited at what
// reads of that run have lately cost. While the budget is empty, the run's files are read with no
// probe, except by a few reads that try one. One of those that pays brings probing back at once.
//
// Threads share the budgets without locks, so an update can be lost. That only shifts the moment at
// which probing stops or starts.

#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>

namespace bloomrf {

// Times, in sixteenths of a probe's. They are fixed so that the same reads always make the same
// choices. Each is at the low end of what reads take, which errs towards not probing.
namespace cost {
constexpr int32_t kProbe = 16;
// Probes then pay wherever they spare 4 files in 9, and so wherever they spare most.
constexpr int32_t kCachedBlock = 36;
constexpr int32_t kBufferedRead = 8 * kProbe, kDirectRead = 256 * kProbe;
}  // namespace cost

// A number from 0 to `most`, which is written only when it changes.
struct Clamped {
  int32_t get() const { return value.load(std::memory_order_relaxed); }
  void Add(int32_t change, int32_t most) {
    const int32_t before = get(), after = std::clamp(before + change, 0, most);
    if (after != before) value.store(after, std::memory_order_relaxed);
  }
  std::atomic<int32_t> value;
};

struct ProbeBudget {
  // Above this balance only one probe in 57 is counted. So threads seldom write to a full budget,
  // and a run that has long paid is given up slowly.
  static constexpr int32_t kWellFilled = 16 * cost::kProbe;
  // It leaves room for the credit of three spared reads more.
  static constexpr int32_t Cap(int32_t credit) { return kWellFilled + 3 * credit; }

  // Moves `read_cost` an eighth of the way to the cost of a read that has just been made.
  void NoteRead(bool was_cached, bool is_direct) {
    const int32_t of_miss = is_direct ? cost::kDirectRead : cost::kBufferedRead;
    const int32_t paid = was_cached ? cost::kCachedBlock : of_miss;
    read_cost.Add((paid - read_cost.get()) >> 3, cost::kDirectRead);
  }

  Clamped balance{Cap(cost::kCachedBlock)}, read_cost{cost::kCachedBlock};
};

// Whether probes spare most of the files that a column family's seeks come to. If they do, the
// seeks can afford to probe also the last level, which is spared only now and then.
class FamilySkipRate {
 public:
  bool is_high() const { return score_.get() > kHalf; }
  void Note(bool is_spared) { score_.Add(is_spared ? kUp : -kDown, 2 * kHalf); }

 private:
  // The score rises where over 5 files in 9 are spared. That is more than a run needs to pay, so
  // that chance seldom makes probes eager where they nearly pay: 3% of the time, at 2 files in 5.
  static constexpr int32_t kUp = 4, kDown = 5, kHalf = 6 * kUp;
  Clamped score_{2 * kHalf};
};

// One kind can pay on a run where another does not. The last two are the steps of a get.
enum class ReadKind : uint8_t { kOpenSeek, kBoundedSeek, kScreen, kConfirm };

template <typename T>
struct ByKind {
  T& operator[](ReadKind kind) { return each[static_cast<size_t>(kind)]; }
  std::array<T, 4> each;
};

}  // namespace bloomrf
