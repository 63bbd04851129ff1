// One probe of a filter, from the choice to make it until it is known whether the file was spared.

#pragma once

#include <utility>

#include "probe_budget.h"

namespace bloomrf {

class ProbeSample {
 public:
  enum Eagerness {
    // A spared read is credited at its cost.
    kPlain,
    // It is credited at `kBoost` times that.
    kGenerous,
    // The same, and with an empty budget `kBoost` times as many reads try a probe.
    kEager,
  };

  // Uses up this read's draw and returns true if it is to make no probe. Otherwise it changes
  // nothing, and `Start` will return true.
  [[gnu::always_inline]] static bool TryToDecline(const ProbeBudget& budget, Eagerness eagerness) {
    const int32_t odds = budget.read_cost.get() * (eagerness == kEager ? kBoost : 1);
    if (budget.balance.get() > 0 || Draw() < odds) return false;
    DrawAgain();
    return true;
  }

  // Whether to probe.
  [[gnu::always_inline]] bool Start(ProbeBudget& budget, Eagerness eagerness,
                                    FamilySkipRate* skip_rate = nullptr) {
    if (TryToDecline(budget, eagerness)) return false;
    const int32_t draw = Draw();
    DrawAgain();
    is_sampled_ = draw < 2 * cost::kCachedBlock;
    if (is_sampled_ || budget.balance.get() < ProbeBudget::kWellFilled) {
      budget_ = &budget;
      // The skip rate counts only draws so low that any run would have been probed on them.
      // Otherwise the runs that have stopped probing would be missing from it.
      skip_rate_ = draw < cost::kCachedBlock ? skip_rate : nullptr;
      credit_ = budget.read_cost.get() * (eagerness == kPlain ? 1 : kBoost);
    }
    return true;
  }

  // Whether its outcome is still to be counted.
  bool is_open() const { return budget_ != nullptr; }

  // The budget that is to be told what the read of the file costs, if any.
  ProbeBudget* budget_awaiting_cost() const { return is_sampled_ ? budget_ : nullptr; }

  void Finish(bool is_spared) {
    if (!is_open()) return;
    std::exchange(budget_, nullptr)
        ->balance.Add((is_spared ? credit_ : 0) - cost::kProbe, ProbeBudget::Cap(credit_));
    if (skip_rate_ != nullptr) skip_rate_->Note(is_spared);
  }

  // No probe was made after all.
  void Cancel() { budget_ = nullptr; }

 private:
  // At eight times the credit, probing a cached run pays if it spares one read in 18.
  static constexpr int32_t kBoost = 8;

  // From 0 to 4,095. With an empty budget, a read tries a probe if its draw is below its own cost,
  // so such probes take 1/256 of the reads' time. Steps of the golden ratio leave no long stretch
  // without a low draw.
  static int32_t Draw() { return static_cast<int32_t>(draws_ >> 20); }
  static void DrawAgain() { draws_ += 0x9e3779b9; }
  static inline thread_local uint32_t draws_ = 0;

  ProbeBudget* budget_ = nullptr;
  FamilySkipRate* skip_rate_ = nullptr;
  int32_t credit_ = 0;
  bool is_sampled_ = false;
};

}  // namespace bloomrf
