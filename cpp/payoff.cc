#include "payoff.h"

#include <map>
#include <mutex>

namespace bloomrf {

// A policy may serve many families, and a family many policies in turn, so neither can hold this.
std::shared_ptr<Ledger> Ledger::Of(const rdb::ImmutableOptions& family) {
  struct Ledgers {
    std::mutex mutex;
    std::map<const void*, std::weak_ptr<Ledger>> by_family;
  };
  // Never freed, since files may still open while the program exits.
  static auto* const all = new Ledgers;
  const std::lock_guard<std::mutex> lock(all->mutex);
  if (auto found = all->by_family[&family].lock()) return found;
  std::erase_if(all->by_family, [](const auto& entry) { return entry.second.expired(); });
  const auto made = std::make_shared<Ledger>();
  all->by_family[&family] = made;
  return made;
}

}  // namespace bloomrf
