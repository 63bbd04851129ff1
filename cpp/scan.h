// The user's iterator above a file's, as far as the file's has to know it.
//
// RocksDB tells a table's iterator neither who asks for a seek, nor the column family's options of
// the moment. Both decide where a placeholder is safe, so they are read from RocksDB's `DBIter`.

#pragma once

#include <optional>

#include "db/dbformat.h"
#include "db/pinned_iterators_manager.h"
#include "versions.h"

namespace ROCKSDB_NAMESPACE {
class DBIter;
}

namespace bloomrf {

class Scan {
 public:
  // An unknown scan.
  Scan() = default;

  // The scan that owns `manager`, and that orders its keys by `comparator`.
  Scan(const rdb::PinnedIteratorsManager* manager, const rdb::Comparator& comparator);

  bool is_known() const { return key_ != nullptr; }

  // Whether it is unknown because its iterator is not laid out as our headers say. Nothing else may
  // be asked of an unknown scan.
  bool has_other_layout() const { return has_other_layout_; }

  // Whether `target` is that of the user's own seek. RocksDB makes seeks of its own to change
  // direction, to pass many versions of one key, and to leave a range tombstone.
  bool IsUsersTarget(const rdb::Slice& target) const {
    return holds_target() && key_->GetKey().data() == target.data();
  }

  // Whether `key` is still the target of the user's last seek. Under `iter_start_ts` this stays
  // true once a row is found, since RocksDB then keeps rows in the same form as targets.
  bool holds_target() const { return !key_->IsUserKey(); }

  // Whether it has settled on a prefix, at whose end it will stop. A seek settles on one only after
  // it has come to all files. Up to RocksDB 11.0 it does so at its very end, and the last seek's
  // prefix stays until then.
  bool has_prefix() const { return IsSet(*prefix_); }

  // The user's target, or the key that the scan has come to since, with its timestamp. Early in a
  // SeekToFirst or SeekToLast it is empty, or left from an earlier seek.
  rdb::Slice key() const { return key_->Size() == 0 ? rdb::Slice() : key_->GetUserKey(); }

  // Whether it is going backward. Early in a seek or a turn, this is still the way that it went
  // last.
  bool goes_backward() const;

  // Whether it may write a range tombstone over the deleted rows that it passes.
  bool writes_tombstones() const { return writes_tombstones_; }

 private:
  static bool IsSet(const rdb::IterKey& prefix) { return prefix.Size() > 0; }
  static bool IsSet(const std::optional<rdb::IterKey>& prefix) { return prefix.has_value(); }

  const rdb::DBIter* owner_ = nullptr;
  const rdb::IterKey* key_ = nullptr;
  const ScanPrefix* prefix_ = nullptr;
  bool writes_tombstones_ = false;
  bool has_other_layout_ = false;
};

}  // namespace bloomrf
