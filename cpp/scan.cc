#include "scan.h"

#include <cstddef>

#include "db/db_iter.h"
#include "expose.h"

namespace bloomrf {
namespace {

BLOOMRF_EXPOSE(Manager, rdb::DBIter::pinned_iters_mgr_);
BLOOMRF_EXPOSE(Order, rdb::DBIter::user_comparator_);
BLOOMRF_EXPOSE(Key, rdb::DBIter::saved_key_);
BLOOMRF_EXPOSE(Prefix, rdb::DBIter::prefix_);
BLOOMRF_EXPOSE(Direction, rdb::DBIter::direction_);
#if BLOOMRF_CONVERTS_TOMBSTONES
BLOOMRF_EXPOSE(Conversion, rdb::DBIter::min_tombstones_for_range_conversion_);
#endif

// Compactions have the only other manager that reaches a table's iterator, and they never get ours.
const rdb::DBIter& OwnerOf(const rdb::PinnedIteratorsManager& manager) {
  const union Blank {
    Blank() {}
    ~Blank() {}
    char start;
    rdb::DBIter iterator;
  } blank;
  const auto* member = reinterpret_cast<const char*>(&(blank.iterator.*MemberOf(Manager())));
  const std::ptrdiff_t offset = member - &blank.start;
  return *reinterpret_cast<const rdb::DBIter*>(reinterpret_cast<const char*>(&manager) - offset);
}

}  // namespace

Scan::Scan(const rdb::PinnedIteratorsManager* manager, const rdb::Comparator& comparator) {
  if (manager == nullptr) return;
  const rdb::DBIter& owner = OwnerOf(*manager);
  // This differs only if the linked RocksDB lays the class out otherwise than our headers do.
  has_other_layout_ = (owner.*MemberOf(Order())).user_comparator() != &comparator;
  if (has_other_layout_) return;
  owner_ = &owner;
  key_ = &(owner.*MemberOf(Key()));
  prefix_ = &(owner.*MemberOf(Prefix()));
#if BLOOMRF_CONVERTS_TOMBSTONES
  writes_tombstones_ = owner.*MemberOf(Conversion()) > 0;
#endif
}

bool Scan::goes_backward() const { return owner_->*MemberOf(Direction()) == rdb::DBIter::kReverse; }

}  // namespace bloomrf
