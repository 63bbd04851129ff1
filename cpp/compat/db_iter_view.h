// The user's iterator above a file's iterator, as far as that has to know it.
//
// RocksDB tells a table's iterator neither who asks for a seek, nor the column family's options of
// the moment. Both decide where a placeholder is safe, so they are read from RocksDB's `DBIter`.

#pragma once

#include "db/pinned_iterators_manager.h"
#include "expose.h"
#include "version.h"
#if BLOOMRF_ROCKSDB >= 810
#include "db/db_iter.h"
#endif

namespace bloomrf::compat {

// The rules of placeholders have been checked against these versions only.
constexpr bool kTakesPlaceholders = BLOOMRF_ROCKSDB >= 810;

#if BLOOMRF_ROCKSDB >= 810

BLOOMRF_EXPOSE(ManagerTag, DBIter::pinned_iters_mgr_);
BLOOMRF_EXPOSE(ComparatorTag, DBIter::user_comparator_);
BLOOMRF_EXPOSE(SavedKeyTag, DBIter::saved_key_);
BLOOMRF_EXPOSE(PrefixTag, DBIter::prefix_);
BLOOMRF_EXPOSE(DirectionTag, DBIter::direction_);
#if BLOOMRF_CONVERTS_TOMBSTONES
BLOOMRF_EXPOSE(ConversionTag, DBIter::min_tombstones_for_range_conversion_);
#else
BLOOMRF_EXPOSE(MaxSkipTag, DBIter::max_skip_);
BLOOMRF_EXPOSE(TotalOrderTag, DBIter::expect_total_order_inner_iter_);
#endif

class DBIterView {
 public:
  DBIterView() = default;

  // The iterator that owns `manager`, and that orders its keys by `comparator`. Compactions have
  // the only other manager that reaches a table's iterator, and they never get ours.
  DBIterView(const PinnedIteratorsManager* manager, const Comparator& comparator) {
    if (manager == nullptr) return;
    const union Blank {
      Blank() {}
      ~Blank() {}
      char start;
      DBIter iterator;
    } blank;
    const auto* member = reinterpret_cast<const char*>(&(blank.iterator.*MemberOf(ManagerTag())));
    const auto* owner = reinterpret_cast<const DBIter*>(reinterpret_cast<const char*>(manager) -
                                                        (member - &blank.start));
    has_other_layout_ = (owner->*MemberOf(ComparatorTag())).user_comparator() != &comparator;
    if (has_other_layout_) return;
    owner_ = owner;
#if BLOOMRF_CONVERTS_TOMBSTONES
    writes_tombstones_ = owner->*MemberOf(ConversionTag()) > 0;
#endif
  }

  // Only `has_other_layout` may be asked of an unknown iterator.
  bool is_known() const { return owner_ != nullptr; }
  // It is unknown because the linked RocksDB lays the class out otherwise than our headers do.
  bool has_other_layout() const { return has_other_layout_; }

  // Whether `target` is that of the user's own seek. RocksDB makes seeks of its own to change
  // direction, to pass many versions of one key, and to leave a range tombstone.
  bool IsUsersTarget(const Slice& target) const {
    return holds_target() && saved_key().GetKey().data() == target.data();
  }

  // Whether `key` is still the target of the user's last seek. Under `iter_start_ts` this stays
  // true once a row is found, since RocksDB then keeps rows in the same form as targets.
  bool holds_target() const { return !saved_key().IsUserKey(); }

  // The user's target, or the key that the scan has come to since, with its timestamp. Early in a
  // SeekToFirst or SeekToLast it is empty, or left from an earlier seek.
  Slice key() const { return saved_key().Size() == 0 ? Slice() : saved_key().GetUserKey(); }

  // Under `prefix_same_as_start`, whether it is known to have a prefix, at whose end it will stop.
  bool has_prefix() const {
#if BLOOMRF_CONVERTS_TOMBSTONES
    // A seek sets it only after it has come to all files.
    return (owner_->*MemberOf(PrefixTag())).has_value();
#else
    // A seek sets it only at its very end, and the last seek's stays until then. But each seek with
    // a target has a prefix, and outside total order a seek with none leaves a mark in `max_skip_`.
    return (owner_->*MemberOf(PrefixTag())).Size() > 0 ||
           (!(owner_->*MemberOf(TotalOrderTag())) && owner_->*MemberOf(MaxSkipTag()) != UINT64_MAX);
#endif
  }

  // Early in a seek or a turn, this is still the way that it went last.
  bool goes_backward() const { return owner_->*MemberOf(DirectionTag()) == DBIter::kReverse; }

  // Whether it may write a range tombstone over the deleted rows that it passes.
  bool writes_tombstones() const { return writes_tombstones_; }

 private:
  const IterKey& saved_key() const { return owner_->*MemberOf(SavedKeyTag()); }

  const DBIter* owner_ = nullptr;
  bool writes_tombstones_ = false, has_other_layout_ = false;
};

#else

// With no placeholders and no prefixes, a file is skipped only if it has no key from the target to
// the bound. That is safe whoever seeks, so every seek is treated as the user's.
struct DBIterView {
  DBIterView() = default;
  DBIterView(const PinnedIteratorsManager*, const Comparator&) {}

  bool is_known() const { return true; }
  bool has_other_layout() const { return false; }
  bool IsUsersTarget(const Slice&) const { return true; }
  bool holds_target() const { return true; }
  Slice key() const { return {}; }
  bool has_prefix() const { return false; }
  bool goes_backward() const { return false; }
  bool writes_tombstones() const { return false; }
};

#endif

}  // namespace bloomrf::compat
