// What the open files of one column family share.

#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "../adaptive/probe_budget.h"

namespace bloomrf {

struct FamilyState {
  // A policy may serve many families, and a family many policies in turn, so neither can hold this.
  // It lasts while one of the family's files is open.
  static std::shared_ptr<FamilyState> Of(const void* family) {
    // Never freed, since files may still open while the program exits.
    static auto& mutex = *new std::mutex;
    static auto& all = *new std::map<const void*, std::weak_ptr<FamilyState>>;
    const std::lock_guard lock(mutex);
    if (auto found = all[family].lock()) return found;
    std::erase_if(all, [](const auto& entry) { return entry.second.expired(); });
    const auto made = std::make_shared<FamilyState>();
    all[family] = made;
    return made;
  }

  ByKind<ProbeBudget>& BudgetsOf(int level) { return levels[std::clamp(level, 0, kLevels - 1)]; }

  // One of its files has opened with a user-defined index. SetOptions can add one at any time.
  std::atomic<bool> has_users_index = false;
  // Threads write to these, so they start on another cache line.
  alignas(64) ByKind<FamilySkipRate> skip_rates;
  // A level's files share their budgets, since each is read too seldom to follow a workload.
  static constexpr int kLevels = 8;
  ByKind<ProbeBudget> levels[kLevels];
};

}  // namespace bloomrf
