// What the user's prefix extractor means for a seek: which files RocksDB may drop, and which
// placeholders it may be shown.

#pragma once

#include <optional>

#include "file_filter.h"
#include "rocksdb/slice_transform.h"
#include "scan.h"

namespace bloomrf {

class PrefixMode {
 public:
  // `extractor` may be null. It and `options` must outlive this.
  PrefixMode(const rdb::ReadOptions& options, const rdb::SliceTransform* extractor)
      : options_(options),
        extractor_(extractor),
        kind_(IsUnused(options, extractor) ? Kind::kUnused : KindOf(options, *extractor)) {}

  // Whether RocksDB never runs the extractor in a scan with these options.
  static bool IsUnused(const rdb::ReadOptions& options, const rdb::SliceTransform* extractor) {
    return extractor == nullptr ||
           (options.total_order_seek && !options.auto_prefix_mode && !options.prefix_same_as_start);
  }
  bool is_unused() const { return kind_ == Kind::kUnused; }

  // Whether the file's prefix filter shows that the scan has no use for it after this seek.
  bool Drops(const FileFilter& file, const Scan& scan, const rdb::Slice& target,
             bool backward) const {
    return kind_ != Kind::kUnused && DropsByPrefix(file, scan, target, backward);
  }

  // Whether the file's read-ahead may end with the prefix that RocksDB finds in the target of this
  // forward seek. See `readahead.h`.
  bool MayTrimTo(const FileFilter& file, const Scan& scan, const rdb::Slice& target) const;

  // The placeholders that a seek may leave.
  struct Room {
    bool has_any = true;
    // Where set, they must start with these first bytes of the target, and pass `Fits`.
    std::optional<rdb::Slice> prefix = std::nullopt;
    // The scan will stop at the first key without that prefix.
    bool ends_scan = false;
  };
  Room RoomFor(const FileFilter& file, const Scan& scan, const rdb::Slice* target,
               bool backward) const {
    return kind_ == Kind::kUnused ? Room() : RoomUnderExtractor(file, scan, target, backward);
  }

  // Whether the extractor finds `prefix` in `key`, which has no timestamp.
  bool Fits(const rdb::Slice& key, const rdb::Slice& prefix) const {
    return extractor_->InDomain(key) && extractor_->Transform(key) == prefix;
  }

 private:
  enum class Kind : uint8_t {
    // RocksDB never runs the extractor in this scan.
    kUnused,
    // It does, but only to drop files where that loses no row. The extractor takes any string.
    kTotalOrder,
    // The same, with the user's own extractor. That may abort on any string that is no key, even on
    // the target, so there is no prefix to give a placeholder.
    kTotalOrderTrusting,
    // Memtables and files are dropped by the prefix of whatever they are told to seek.
    kOnePrefix,
  };
  static Kind KindOf(const rdb::ReadOptions& options, const rdb::SliceTransform& extractor);

  bool DropsByPrefix(const FileFilter& file, const Scan& scan, const rdb::Slice& target,
                     bool backward) const;
  bool NeedsAnyLaterKey(const FileFilter& file, const Scan& scan, const rdb::Slice& target) const;
  bool HasOtherExtractor(const FileFilter& file) const;
  bool StaysInPrefix(const FileFilter& file, const Scan& scan, const rdb::Slice& target,
                     bool backward) const;
  bool FileLacks(const FileFilter& file, const rdb::Slice& key, bool needs_bound) const;
  bool MisreadsUpperBound(const rdb::Slice& target) const;
  Room RoomUnderExtractor(const FileFilter& file, const Scan& scan, const rdb::Slice* target,
                          bool backward) const;

  const rdb::ReadOptions& options_;
  const rdb::SliceTransform* const extractor_;
  const Kind kind_;
};

}  // namespace bloomrf
