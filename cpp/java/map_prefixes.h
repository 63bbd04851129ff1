// The prefix extractor that bloomrf-flink gives to the column family of a map state. With one,
// memtables get a filter too.

#pragma once

#include <algorithm>
#include <mutex>
#include <string>

#include "rocksdb/db.h"
#include "rocksdb/slice_transform.h"
#include "rocksdb/utilities/object_registry.h"
#include "rocksdb/write_buffer_manager.h"

namespace bloomrf::java {

#if BLOOMRF_HAS_OPTION_STRINGS
// A key has `offset` bytes, a big-endian length of `width` bytes, and so many bytes more. Those are
// its prefix. It depends on no later byte, so all keys that start with a target share the target's.
//
// Files store the id, `bloomrf.LengthPrefix.{offset}.{width}`, whose meaning must never change.
class LengthPrefix final : public SliceTransform {
 public:
  // Those that MapPrefixes.java can ask for.
  static void Register() {
    const auto library = rdb::ObjectRegistry::Default()->AddLibrary(kName);
    for (size_t offset : {1, 2}) {
      for (size_t width : {1, 4}) {
        library->AddFactory<const SliceTransform>(
            LengthPrefix(offset, width).GetId(),
            [=](const std::string&, auto* owner, std::string*) {
              owner->reset(new LengthPrefix(offset, width));
              return owner->get();
            });
      }
    }
  }

  const char* Name() const override { return kName; }
  std::string GetId() const override { return id_; }

  bool InDomain(const Slice& key) const override { return EndIn(key) <= key.size(); }
  Slice Transform(const Slice& key) const override {
    return {key.data(), std::min(EndIn(key), key.size())};
  }

 private:
  static constexpr char kName[] = "bloomrf.LengthPrefix";

  LengthPrefix(size_t offset, size_t width)
      : offset_(offset),
        start_(offset + width),
        id_(std::string(kName) + "." + std::to_string(offset) + "." + std::to_string(width)) {}

  // It lies past the end of a key that is too short.
  size_t EndIn(const Slice& key) const {
    if (key.size() < start_) return start_;
    size_t length = 0;
    for (size_t at = offset_; at < start_; ++at) length = length << 8 | uint8_t(key[at]);
    return start_ + length;
  }

  const size_t offset_, start_;
  const std::string id_;
};

// The share of `write_buffer_size` for a memtable's filter. A full memtable of rows of 150 bytes
// then has about 10 bits a row. Even an empty memtable takes that from the write buffer
// manager's budget, so it is limited: the filters of 25 states take a tenth of the budget at most.
inline double MemtableFilterShare(const rdb::Options& options) {
  constexpr double kOfMemtable = 1.0 / 128, kOfBudget = 1.0 / 256;
  const auto& budget = options.write_buffer_manager;
  if (budget == nullptr || !budget->enabled()) return kOfMemtable;
  return std::min(kOfMemtable, kOfBudget * budget->buffer_size() / options.write_buffer_size);
}

inline void RegisterExtractors() {
  static std::once_flag registered;
  std::call_once(registered, LengthPrefix::Register);
}

// Gives a family with no extractor the one with this `id`, and returns whether it has that one.
inline bool SetExtractor(rdb::DB& db, rdb::ColumnFamilyHandle* family, const std::string& id) {
  if (const rdb::Options before = db.GetOptions(family); before.prefix_extractor == nullptr) {
    const double users_share = before.memtable_prefix_bloom_size_ratio;
    const double share = users_share > 0 ? users_share : MemtableFilterShare(before);
    // It may fail and yet have taken effect, so the options are read again.
    db.SetOptions(family, {{"prefix_extractor", id},
                           {"memtable_prefix_bloom_size_ratio", std::to_string(share)}})
        .PermitUncheckedError();
  }
  const auto extractor = db.GetOptions(family).prefix_extractor;
  return extractor != nullptr && extractor->GetId() == id;
}
#else
// An open family of RocksDB 6.20 can be given no extractor of ours, and none of its files would be
// skipped under one of RocksDB's own.
inline void RegisterExtractors() {}
inline bool SetExtractor(rdb::DB&, rdb::ColumnFamilyHandle*, const std::string&) { return false; }
#endif

}  // namespace bloomrf::java
