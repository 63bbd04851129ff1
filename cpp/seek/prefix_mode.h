// What the user's prefix extractor means for one file in one scan: when RocksDB may drop the file,
// and which placeholders it may be shown.

#pragma once

#include "../compat/db_iter_view.h"
#include "file_filter.h"
#include "rocksdb/slice_transform.h"

namespace bloomrf {

class PrefixMode {
 public:
  // All of these must outlive it. `extractor` may be null.
  PrefixMode(const FileFilter& file, const compat::DBIterView& scan, const ReadOptions& options,
             const SliceTransform* extractor)
      : file_(file), scan_(scan), options_(options), extractor_(extractor) {}

  // Whether RocksDB never runs the extractor in a scan with these options.
  static bool IsUnused(const ReadOptions& options, const SliceTransform* extractor) {
    return extractor == nullptr ||
           (options.total_order_seek && !options.auto_prefix_mode && !options.prefix_same_as_start);
  }
  bool is_unused() const { return kind_ == Kind::kUnused; }

  // Whether the file's prefix filter shows that the scan has no use for it after this seek. This
  // follows BlockBasedTableIterator::CheckPrefixMayMatch, but keeps a file whose rows that loses.
  [[gnu::noinline]] bool DropsFile(const Slice& target, bool backward) const {
    // A file is asked by the extractor that it was written with, which may have been replaced.
    const bool has_other_extractor = !file_.WasWrittenWith(*extractor_);
    const bool is_users = scan_.IsUsersTarget(target);
    // RocksDB's own target may be a placeholder, which suits only the scan's extractor.
    if (has_other_extractor && !is_users) return false;
    if (!backward && NeedsAnyLaterKey(target)) return false;
    const bool needs_bound = options_.auto_prefix_mode || has_other_extractor;
    if (needs_bound ? backward || MisreadsUpperBound(target) : !StaysInPrefix(target, backward)) {
      return false;
    }
    if (file_.MayHavePrefixOf(target, options_, extractor_, needs_bound)) return false;
    if (needs_bound || is_users) return true;

    // To change direction, RocksDB seeks to the entry beside the scan's key, whatever its prefix,
    // and comes back from there. The file is then needed if it has the prefix of the scan's key.
    if (scan_.key().empty()) return false;
    const int order =
        file_.comparator.CompareWithoutTimestamp(compat::UserKeyOf(target), scan_.key());
    if (backward ? order <= 0 : order >= 0) return true;
    compat::KeyBuffer key;
    key.Set(ScansKey(), file_.timestamp_size, compat::kSeekSequence);
    return !file_.MayHavePrefixOf(key.get(), options_, extractor_, needs_bound);
  }

  // Whether the file's read-ahead may end with the prefix that RocksDB finds in the target of this
  // forward seek. The file's rows may end there too, so it must be the scan's prefix.
  bool MayTrimTo(const Slice& target) const {
    // A scan with no prefix could write a tombstone over the rows that it missed.
    if (scan_.writes_tombstones() && !StaysInPrefix(target, /*backward=*/false)) return false;
    // The scan takes its prefix from this very key.
    if (scan_.IsUsersTarget(target) && file_.timestamp_size == 0) return true;
    // The target of a turn may have an earlier prefix than the scan's key. The file's iterator also
    // leaves the timestamp on, which a capped extractor takes into the prefix of a short key. In
    // a SeekToFirst, whose rows are undefined, the scan's key may be left from an earlier seek.
    const Slice reached = ScansKey();
    return !reached.empty() && extractor_->InDomain(reached) &&
           HasPrefix(compat::UserKeyOf(target), extractor_->Transform(reached));
  }

  // The placeholders that a seek may leave.
  struct Allowed {
    bool any = true;
    // Where set, they must start with these first bytes of the target, and pass `HasPrefix`.
    std::optional<Slice> prefix = std::nullopt;
    // The scan will stop at the first key without that prefix.
    bool ends_scan = false;
  };
  Allowed AllowedAfter(const Slice* target, bool backward) const {
    return kind_ <= Kind::kTotalOrder ? Allowed() : AllowedInPrefix(target, backward);
  }

  // Whether the extractor finds `prefix` in `key`, which has no timestamp.
  bool HasPrefix(const Slice& key, const Slice& prefix) const {
    return extractor_->InDomain(key) && extractor_->Transform(key) == prefix;
  }

 private:
  enum class Kind : uint8_t {
    kUnused,
    // RocksDB runs the extractor only to drop files where that loses no row. It takes any string.
    kTotalOrder,
    // The same, with the user's own extractor. That may abort on any string that is no key, even on
    // the target, so there is no prefix to give a placeholder.
    kTotalOrderWithUsersExtractor,
    // Memtables and files are dropped by the prefix of whatever they are told to seek.
    kOnePrefix,
  };

  Kind FindKind() const {
    if (!options_.auto_prefix_mode) return Kind::kOnePrefix;
    const std::string_view name = extractor_->Name();
    const bool is_built_in = name == "rocksdb.FixedPrefix" || name == "rocksdb.CappedPrefix";
    if (!is_built_in) return Kind::kTotalOrderWithUsersExtractor;
    return options_.prefix_same_as_start ? Kind::kOnePrefix : Kind::kTotalOrder;
  }

  // Without its timestamp.
  Slice ScansKey() const {
    const Slice key = scan_.key();
    return key.empty() ? key : Slice(key.data(), key.size() - file_.timestamp_size);
  }

  // A backward scan of all versions seeks forward past a key's old ones, in
  // DBIter::FindValueForCurrentKeyUsingSeek, and a range tombstone may move that target on. The
  // scan ends unless it then finds a later key, of whatever prefix, so every file must be kept. The
  // only forward seeks known to be harmless go to the very start of the scan's own key: those of
  // FindUserKeyBeforeSavedKey and ReverseToForward.
  bool NeedsAnyLaterKey(const Slice& target) const {
    return options_.iter_start_ts && !scan_.IsUsersTarget(target) && scan_.goes_backward() &&
           (!file_.IsBeforeItsKey(target) || file_.BareKey(target) != ScansKey());
  }

  // Under `prefix_same_as_start`, a scan has no prefix after a seek outside the extractor's domain,
  // or before SeekToFirst has found a row. It would then miss a dropped file's rows, and might
  // write a tombstone over them.
  bool StaysInPrefix(const Slice& target, bool backward) const {
    // With no prefix option set, the rows of other prefixes are undefined, and nothing is written.
    if (!options_.prefix_same_as_start || scan_.has_prefix()) return true;
    if (!scan_.writes_tombstones()) return scan_.holds_target();
    // RocksDB moves a target that is out of bounds onto the bound, which hides if it had a prefix.
    const Slice* bound = backward ? options_.iterate_upper_bound : options_.iterate_lower_bound;
    return scan_.IsUsersTarget(target) && (bound == nullptr || file_.BareKey(target) != *bound);
  }

  // RocksDB takes the keys below "b\0" to start with "a\xff", and would lose the key "b".
  bool MisreadsUpperBound(const Slice& target) const {
    const Slice* upper = options_.iterate_upper_bound;
    return upper != nullptr && upper->ends_with({"\0", 1}) &&
           !compat::UserKeyOf(target).starts_with({upper->data(), upper->size() - 1}) &&
           extractor_->InDomain(*upper) && extractor_->Transform(*upper).size() == upper->size();
  }

  // RocksDB runs the extractor on a placeholder, and may seek memtables and files to it. So it must
  // have the scan's prefix.
  [[gnu::noinline]] Allowed AllowedInPrefix(const Slice* target, bool backward) const {
    constexpr Allowed kNone{.any = false};
    if (kind_ == Kind::kTotalOrderWithUsersExtractor || target == nullptr) return kNone;
    const Slice key = file_.BareKey(*target);
    if (!extractor_->InDomain(key)) return kNone;
    const Slice prefix = extractor_->Transform(key);
    if (!key.starts_with(prefix)) return kNone;
    if (scan_.IsUsersTarget(*target)) {
      const bool ends_scan = options_.prefix_same_as_start && StaysInPrefix(*target, backward);
      return {.prefix = prefix, .ends_scan = ends_scan};
    }
    const Slice reached = ScansKey();
    return reached.starts_with(prefix) && HasPrefix(reached, prefix) ? Allowed{.prefix = prefix}
                                                                     : kNone;
  }

  const FileFilter& file_;
  const compat::DBIterView& scan_;
  const ReadOptions& options_;
  const SliceTransform* const extractor_;
  const Kind kind_ = IsUnused(options_, extractor_) ? Kind::kUnused : FindKind();
};

}  // namespace bloomrf
