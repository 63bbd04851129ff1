#include "prefix_mode.h"

#include <string_view>

namespace bloomrf {
namespace {

bool IsBuiltIn(const rdb::SliceTransform& extractor) {
  const std::string_view name = extractor.Name();
  return name == "rocksdb.FixedPrefix" || name == "rocksdb.CappedPrefix";
}

// Without its timestamp.
rdb::Slice KeyOf(const Scan& scan, const FileFilter& file) {
  const rdb::Slice key = scan.key();
  return key.empty() ? key : rdb::StripTimestampFromUserKey(key, file.timestamp_size());
}

}  // namespace

PrefixMode::Kind PrefixMode::KindOf(const rdb::ReadOptions& options,
                                    const rdb::SliceTransform& extractor) {
  if (options.auto_prefix_mode && !IsBuiltIn(extractor)) return Kind::kTotalOrderTrusting;
  return options.auto_prefix_mode && !options.prefix_same_as_start ? Kind::kTotalOrder
                                                                   : Kind::kOnePrefix;
}

// This follows BlockBasedTable::NewIterator and BlockBasedTableIterator::CheckPrefixMayMatch, but
// keeps the file wherever those would lose its rows.
bool PrefixMode::DropsByPrefix(const FileFilter& file, const Scan& scan, const rdb::Slice& target,
                               bool backward) const {
  // The file is then dropped only if all up to the upper bound has the one prefix.
  const bool needs_bound = options_.auto_prefix_mode || HasOtherExtractor(file);
  // RocksDB's own target may be a placeholder, which suits only the scan's extractor.
  if (needs_bound && !scan.IsUsersTarget(target) && HasOtherExtractor(file)) return false;
  if (!backward && NeedsAnyLaterKey(file, scan, target)) return false;
  if (needs_bound && (backward || MisreadsUpperBound(target))) return false;
  if (!needs_bound && !StaysInPrefix(file, scan, target, backward)) return false;
  if (!FileLacks(file, target, needs_bound)) return false;
  if (needs_bound || scan.IsUsersTarget(target)) return true;

  // To change direction, RocksDB seeks to the entry beside the scan's key, whatever its prefix,
  // and comes back from there. The file is then needed if it has the prefix of the scan's key.
  if (scan.key().empty()) return false;
  const int order =
      file.comparator().CompareWithoutTimestamp(rdb::ExtractUserKey(target), scan.key());
  if (backward ? order <= 0 : order >= 0) return true;
  rdb::IterKey key;
  file.MakeKey(KeyOf(scan, file), rdb::kMaxSequenceNumber, key);
  return FileLacks(file, key.GetInternalKey(), needs_bound);
}

// A backward scan of all versions seeks forward past a key's old ones, in
// DBIter::FindValueForCurrentKeyUsingSeek, and a range tombstone may move that target on. The scan
// ends unless it then finds a later key, of whatever prefix, so every file must be kept. The only
// forward seeks known to be harmless go to the very start of the scan's own key: those of
// FindUserKeyBeforeSavedKey and ReverseToForward.
bool PrefixMode::NeedsAnyLaterKey(const FileFilter& file, const Scan& scan,
                                  const rdb::Slice& target) const {
  if (options_.iter_start_ts == nullptr || scan.IsUsersTarget(target) || !scan.goes_backward()) {
    return false;
  }
  return !file.IsBeforeItsKey(target) || file.BareKey(target) != KeyOf(scan, file);
}

bool PrefixMode::MayTrimTo(const FileFilter& file, const Scan& scan,
                           const rdb::Slice& target) const {
  // A scan with no prefix could write a tombstone over the rows that it missed.
  if (scan.writes_tombstones() && !StaysInPrefix(file, scan, target, /*backward=*/false))
    return false;
  // The scan takes its prefix from this very key.
  if (scan.IsUsersTarget(target) && file.timestamp_size() == 0) return true;
  // The target of a turn may have an earlier prefix than the scan's key. The file's iterator also
  // leaves the timestamp on, which a capped extractor takes into the prefix of a short key. In
  // a SeekToFirst, whose rows are undefined, the scan's key may be left from an earlier seek.
  const rdb::Slice reached = KeyOf(scan, file);
  return !reached.empty() && extractor_->InDomain(reached) &&
         Fits(rdb::ExtractUserKey(target), extractor_->Transform(reached));
}

// A file is asked by the extractor that it was written with, which the user may have replaced
// since.
bool PrefixMode::HasOtherExtractor(const FileFilter& file) const {
  const rdb::BlockBasedTable::Rep& rep = *file.table().get_rep();
  return extractor_ != rep.table_prefix_extractor.get() &&
         extractor_->AsString() != rep.table_properties->prefix_extractor_name;
}

// Under `prefix_same_as_start`, a scan has no prefix after a seek outside the extractor's domain,
// or before SeekToFirst has found a row. It would then miss a dropped file's rows, and might write
// a tombstone over them.
bool PrefixMode::StaysInPrefix(const FileFilter& file, const Scan& scan, const rdb::Slice& target,
                               bool backward) const {
  // With no prefix option set, the rows of other prefixes are undefined, and nothing is written.
  if (!options_.prefix_same_as_start || scan.has_prefix()) return true;
  if (!scan.writes_tombstones()) return scan.holds_target();
  // RocksDB moves a target that is out of bounds onto the bound, which hides whether it had a
  // prefix.
  const rdb::Slice* bound = backward ? options_.iterate_upper_bound : options_.iterate_lower_bound;
  return scan.IsUsersTarget(target) &&
         (bound == nullptr ||
          rdb::ExtractUserKeyAndStripTimestamp(target, file.timestamp_size()) != *bound);
}

bool PrefixMode::FileLacks(const FileFilter& file, const rdb::Slice& key, bool needs_bound) const {
  bool checked = false;
  rdb::BlockCacheLookupContext lookup{rdb::TableReaderCaller::kUserIterator};
  return !file.table().PrefixRangeMayMatch(key, options_, extractor_, needs_bound, &lookup,
                                           &checked);
}

// RocksDB takes the keys below "b\0" to start with "a\xff", and would lose the key "b".
bool PrefixMode::MisreadsUpperBound(const rdb::Slice& target) const {
  const rdb::Slice* upper = options_.iterate_upper_bound;
  return upper != nullptr && upper->ends_with({"\0", 1}) &&
         !rdb::ExtractUserKey(target).starts_with({upper->data(), upper->size() - 1}) &&
         extractor_->InDomain(*upper) && extractor_->Transform(*upper).size() == upper->size();
}

// RocksDB runs the extractor on a placeholder, and may seek memtables and files to it. So it must
// have the scan's prefix.
PrefixMode::Room PrefixMode::RoomUnderExtractor(const FileFilter& file, const Scan& scan,
                                                const rdb::Slice* target, bool backward) const {
  constexpr Room kNone{.has_any = false};
  if (kind_ == Kind::kTotalOrder) return Room();
  if (kind_ == Kind::kTotalOrderTrusting || target == nullptr) return kNone;
  const rdb::Slice key = rdb::ExtractUserKeyAndStripTimestamp(*target, file.timestamp_size());
  if (!extractor_->InDomain(key)) return kNone;
  const rdb::Slice prefix = extractor_->Transform(key);
  if (!key.starts_with(prefix)) return kNone;
  if (scan.IsUsersTarget(*target)) {
    return {
        .prefix = prefix,
        .ends_scan = options_.prefix_same_as_start && StaysInPrefix(file, scan, *target, backward)};
  }
  const rdb::Slice reached = KeyOf(scan, file);
  return reached.starts_with(prefix) && Fits(reached, prefix) ? Room{.prefix = prefix} : kNone;
}

}  // namespace bloomrf
