// The terms on which one scan's seeks are put to one file's filter: their ends, and where they may
// leave a placeholder. `docs/architecture.md` lists the rules that these keep.

#pragma once

#include <cstdio>
#include <cstdlib>
#include <string>

#include "prefix_mode.h"
#include "scan.h"

namespace bloomrf {

// A null `target` is that of SeekToFirst or SeekToLast.
class Terms {
 public:
  Terms(const FileFilter& file, const rdb::ReadOptions& options,
        const rdb::SliceTransform* extractor, bool is_in_level)
      : file_(file),
        options_(options),
        prefix_mode_(options, extractor),
        is_in_level_(is_in_level) {
    // A placeholder would count towards `max_skippable_internal_keys`, and a backward scan of all
    // versions would yield it. A hash index can only seek to a prefix.
    needs_true_keys_in_bounds_ =
        options.max_skippable_internal_keys > 0 || options.iter_start_ts != nullptr ||
        (file.has_hash_index() && extractor != nullptr && !options.total_order_seek);
  }

  const Scan& scan() const { return scan_; }
  void set_scan(const Scan& scan) {
    scan_ = scan;
    allows_simple_ = file_.resident() != nullptr && !file_.is_reversed() &&
                     prefix_mode_.is_unused() && !needs_true_keys_in_bounds_ &&
                     !scan.writes_tombstones() && !MayUseUsersIndex();
  }

  // Whether a seek is the user's, and not one that RocksDB makes of its own accord.
  bool IsUsers(const rdb::Slice* target) const {
    return target == nullptr || scan_.IsUsersTarget(*target);
  }

  bool DropsByPrefix(const rdb::Slice& target, bool backward) const {
    return prefix_mode_.Drops(file_, scan_, target, backward);
  }

  bool MayTrimTo(const rdb::Slice* target) const {
    return target != nullptr && prefix_mode_.MayTrimTo(file_, scan_, *target);
  }

  // The caller may change the bounds between seeks, so each seek reads them anew.
  static const rdb::Slice* LimitOf(const rdb::ReadOptions& options, bool backward) {
    return backward ? options.iterate_lower_bound : options.iterate_upper_bound;
  }
  const rdb::Slice* Limit(bool backward) const { return LimitOf(options_, backward); }

  static ReadKind KindOf(const rdb::ReadOptions& options, bool backward) {
    return LimitOf(options, backward) != nullptr ? ReadKind::kBoundedSeek : ReadKind::kOpenSeek;
  }

  // Whether a seek is of the commonest kind, which needs no description.
  bool IsSimple(const rdb::Slice* target, bool backward) const {
    return allows_simple_ && !backward && target != nullptr && Limit(backward) == nullptr;
  }

  [[gnu::always_inline]] ffi::RawSeek Describe(const rdb::Slice* target, bool backward) const {
    ffi::RawSeek seek{};
    seek.target_end = seek.limit_end = ffi::End::Unbounded;
    if (target != nullptr) {
      seek.target = Raw(file_.BareKey(*target));
      seek.target_end =
          backward && file_.IsBeforeItsKey(*target) ? ffi::End::Excluded : ffi::End::Included;
    }
    if (const rdb::Slice* limit = Limit(backward)) {
      seek.limit = Raw(*limit);
      seek.limit_end = backward ? ffi::End::Included : ffi::End::Excluded;
    }
    seek.is_up = backward == file_.is_reversed();
    seek.is_backward = backward;
    seek.is_in_level = is_in_level_;

    const PrefixMode::Room room = prefix_mode_.RoomFor(file_, scan_, target, backward);
    seek.may_rest = room.has_any && !NeedsTrueKeys();
    seek.may_defer = seek.may_rest && MayDefer(target, backward);
    if (room.prefix) {
      seek.has_prefix = true;
      seek.prefix_len = room.prefix->size();
      seek.ends_with_prefix = room.ends_scan;
    }
    return seek;
  }

  // Whether the extractor finds the prefix of `seek`, if it has one, in `key`.
  bool HasPrefixOf(const ffi::RawSeek& seek, const rdb::Slice& key) const {
    return !seek.has_prefix || prefix_mode_.Fits(key, SliceOf({seek.target.data, seek.prefix_len}));
  }

  // Whether a placeholder that is true of the file may stand within the bounds after this seek.
  bool Allows(const rdb::Slice& target, bool backward, const rdb::Slice& key) const {
    const ffi::RawSeek seek = Describe(&target, backward);
    return seek.may_defer && HasPrefixOf(seek, key);
  }

  // Whether a true seek does nothing but move, so that one which would not move can be left out.
  // The real iterator also notes where its block lies beside the upper bound, which may change, and
  // the target's prefix, at whose end its read-ahead stops.
  bool IsSeekOnlyAMove() const {
    return options_.iterate_upper_bound == nullptr && prefix_mode_.is_unused();
  }

  // Holds the placeholder that a seek has just left to those rules that need no read of the file.
  void CheckRules(const rdb::Slice* target, bool backward, const rdb::Slice& placeholder) const {
    const rdb::Slice key = file_.BareKey(placeholder);
    const auto is_beyond = [&](const rdb::Slice& other) {
      const int order = file_.comparator().CompareWithoutTimestamp(key, false, other, false);
      return backward ? order < 0 : order > 0;
    };
    const bool is_outside = backward && Limit(backward) != nullptr && is_beyond(*Limit(backward));
    const PrefixMode::Room room = prefix_mode_.RoomFor(file_, scan_, target, backward);
    AssertRule(1, target == nullptr || is_beyond(file_.BareKey(*target)));
    AssertRule(2, !scan_.writes_tombstones() || (backward && !options_.pin_data));
    AssertRule(3, room.has_any && (!room.prefix || (key.starts_with(*room.prefix) &&
                                                    prefix_mode_.Fits(key, *room.prefix))));
    AssertRule(4, (is_outside || !needs_true_keys_in_bounds_) && !MayUseUsersIndex());
    AssertRule(5, target != nullptr || !is_in_level_);
  }

 private:
  static void AssertRule(int number, bool holds) {
    if (holds) return;
    std::fprintf(stderr, "Assertion failed: a placeholder of bloomRF breaks rule %d\n", number);
    std::abort();
  }

  // A scan that writes tombstones overruns a buffer when it swaps a long pinned key for a copied
  // one, and a placeholder is always copied. A user-defined index may take only the user's own
  // keys, and RocksDB can seek any file of the scan to this one's placeholder.
  bool NeedsTrueKeys() const {
    return (scan_.writes_tombstones() && options_.pin_data) || MayUseUsersIndex();
  }
  bool MayUseUsersIndex() const {
    return file_.may_meet_users_index() || NamesUsersIndex(options_);
  }

  // Whether this seek may leave a placeholder within the bounds.
  bool MayDefer(const rdb::Slice* target, bool backward) const {
    if (needs_true_keys_in_bounds_) return false;
    // A forward scan ends its tombstone at the last entry that it saw, even one that is too new.
    if (scan_.writes_tombstones() && !backward) return false;
    // A level's iterator comes to a file without a target when it leaves the one beside it, and
    // the placeholder might lie among that one's keys.
    if (target == nullptr) return !is_in_level_;
    // RocksDB has sought anew to pass a placeholder. It would do so for each file's in turn.
    return !backward || SequenceOf(*target) != kPlaceholderSequence;
  }

  const FileFilter& file_;
  const rdb::ReadOptions& options_;
  const PrefixMode prefix_mode_;
  Scan scan_;
  const bool is_in_level_;
  bool needs_true_keys_in_bounds_;
  bool allows_simple_ = false;
};

}  // namespace bloomrf
