// Where one scan's seeks may leave a placeholder in one file. `docs/architecture.md` has the rules.

#pragma once

#include <cstdio>
#include <cstdlib>

#include "prefix_mode.h"

namespace bloomrf {

// The bound at which a scan ends. The user may change it between seeks, so each reads it anew.
inline const Slice* LimitOf(const ReadOptions& options, bool backward) {
  return backward ? options.iterate_lower_bound : options.iterate_upper_bound;
}

// A null `target` is that of SeekToFirst or SeekToLast.
class PlaceholderRules {
 public:
  PlaceholderRules(const FileFilter& file, const compat::IteratorArguments& given)
      : file_(file),
        options_(given.options),
        prefix_mode_(file, scan_, options_, given.extractor),
        is_in_level_(given.is_in_level()),
        // A placeholder would count towards `max_skippable_internal_keys`, and a backward scan of
        // all versions would yield it. A hash index can only seek to a prefix.
        needs_true_keys_in_bounds_(
            options_.max_skippable_internal_keys > 0 || options_.iter_start_ts != nullptr ||
            (file.has_hash_index && given.extractor != nullptr && !options_.total_order_seek)) {}

  const PrefixMode& prefix_mode() const { return prefix_mode_; }
  const compat::DBIterView& scan() const { return scan_; }
  void set_scan(const compat::DBIterView& scan) {
    scan_ = scan;
    allows_simple_ = file_.resident() && !file_.is_reversed() && prefix_mode_.is_unused() &&
                     !needs_true_keys_in_bounds_ && !scan.writes_tombstones() && !NeedsTrueKeys();
  }

  // Whether a seek is the user's, and not one that RocksDB makes of its own accord.
  bool IsUsers(const Slice* target) const { return !target || scan_.IsUsersTarget(*target); }

  // Whether a seek is of the commonest kind, which needs no description.
  bool IsSimple(const Slice* target, bool backward) const {
    return allows_simple_ && !backward && target != nullptr && !LimitOf(options_, backward);
  }

  // The seek as the core takes it: its ends, and the placeholders that it may leave.
  [[gnu::always_inline]] ffi::RawSeek Describe(const Slice* target, bool backward) const {
    using enum ffi::End;
    ffi::RawSeek seek{};
    seek.target_end = seek.limit_end = Unbounded;
    if (target != nullptr) {
      seek.target = Raw(file_.BareKey(*target));
      seek.target_end = backward && file_.IsBeforeItsKey(*target) ? Excluded : Included;
    }
    if (const Slice* limit = LimitOf(options_, backward)) {
      seek.limit = Raw(*limit);
      seek.limit_end = backward ? Included : Excluded;
    }
    seek.is_up = backward == file_.is_reversed();
    seek.is_backward = backward;
    seek.is_in_level = is_in_level_;

    const PrefixMode::Allowed allowed = prefix_mode_.AllowedAfter(target, backward);
    seek.may_rest = allowed.any && !NeedsTrueKeys();
    seek.may_defer = seek.may_rest && MayDefer(target, backward);
    seek.has_prefix = allowed.prefix.has_value();
    seek.prefix_len = allowed.prefix ? allowed.prefix->size() : 0;
    seek.ends_with_prefix = allowed.ends_scan;
    return seek;
  }

  // Whether the extractor finds the prefix of `seek`, if it has one, in `key`.
  bool HasPrefixOf(const ffi::RawSeek& seek, const Slice& key) const {
    return !seek.has_prefix ||
           prefix_mode_.HasPrefix(key, SliceOf({seek.target.data, seek.prefix_len}));
  }

  // Whether a placeholder that passes no key of the file may stand within the bounds after a seek.
  bool Allows(const Slice& target, bool backward, const Slice& placeholder) const {
    const ffi::RawSeek seek = Describe(&target, backward);
    return seek.may_defer && HasPrefixOf(seek, file_.BareKey(placeholder));
  }

  // Whether a true seek does nothing but move, so that one which would not move can be left out.
  // The real iterator also notes where its block lies beside the upper bound, which may change, and
  // the target's prefix, at whose end its read-ahead stops.
  bool IsSeekOnlyAMove() const { return !options_.iterate_upper_bound && prefix_mode_.is_unused(); }

  // Holds the placeholder that a seek has just left to those rules that need no read of the file.
  void Assert(const Slice* target, bool backward, const Slice& placeholder) const {
    const auto rule = [](int number, bool holds) {
      if (holds) return;
      std::fprintf(stderr, "Assertion failed: a placeholder of bloomRF breaks rule %d\n", number);
      std::abort();
    };
    const Slice key = file_.BareKey(placeholder), *limit = LimitOf(options_, backward);
    const auto is_beyond = [&](const Slice& other) {
      const int order = file_.comparator.CompareWithoutTimestamp(key, false, other, false);
      return backward ? order < 0 : order > 0;
    };
    const bool is_outside = backward && limit != nullptr && is_beyond(*limit);
    const auto [any, prefix, ends_scan] = prefix_mode_.AllowedAfter(target, backward);
    rule(1, target == nullptr || is_beyond(file_.BareKey(*target)));
    rule(2, !scan_.writes_tombstones() || (backward && !options_.pin_data));
    rule(3, any && (!prefix || (key.starts_with(*prefix) && prefix_mode_.HasPrefix(key, *prefix))));
    rule(4, (is_outside || !needs_true_keys_in_bounds_) && !MayUseUsersIndex());
    rule(5, target != nullptr || !is_in_level_);
  }

 private:
  // A scan that writes tombstones overruns a buffer when it swaps a long pinned key for a copied
  // one, and a placeholder is always copied. A user-defined index may take only the user's own
  // keys, and RocksDB can seek any file of the scan to this one's placeholder.
  bool NeedsTrueKeys() const {
    return !compat::kTakesPlaceholders || (scan_.writes_tombstones() && options_.pin_data) ||
           MayUseUsersIndex();
  }
  bool MayUseUsersIndex() const {
    return file_.may_meet_users_index() || compat::NamesUsersIndex(options_);
  }

  // Whether this seek may leave a placeholder within the bounds.
  bool MayDefer(const Slice* target, bool backward) const {
    if (needs_true_keys_in_bounds_) return false;
    // A forward scan ends its tombstone at the last entry that it saw, even one that is too new.
    if (scan_.writes_tombstones() && !backward) return false;
    // A level's iterator comes to a file without a target when it leaves the one beside it, and
    // the placeholder might lie among that one's keys.
    if (target == nullptr) return !is_in_level_;
    // RocksDB seeks back to pass a placeholder. If that left another, it would seek for each file.
    return !backward || compat::SequenceOf(*target) != compat::kPlaceholderSequence;
  }

  const FileFilter& file_;
  const ReadOptions& options_;
  compat::DBIterView scan_;
  const PrefixMode prefix_mode_;
  const bool is_in_level_, needs_true_keys_in_bounds_;
  bool allows_simple_ = false;
};

}  // namespace bloomrf
