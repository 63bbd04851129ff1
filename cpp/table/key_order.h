// Recording the order of a file's keys, under a comparator that is not one of RocksDB's own.

#pragma once

#include <cinttypes>
#include <optional>

#include "../compat/table_factory.h"
#include "../policy/core.h"

namespace bloomrf {

// The orders that a file's keys fit: the name of one, "both" for a single key, or "neither".
constexpr char kOrderProperty[] = "bloomrf.key_order";

inline const char* NameOf(ffi::Order order) {
  return order == ffi::Order::Bytewise ? "bytewise" : "reverse";
}

inline bool Fits(std::string_view recorded, ffi::Order order) {
  return recorded == "both" || recorded == NameOf(order);
}

// The names of RocksDB's own comparators are its contract for their orders.
inline ffi::Order OrderByName(const rdb::Comparator& comparator) {
  std::string_view name = comparator.Name();
  constexpr std::string_view kTimestamps = ".u64ts";
  if (name.ends_with(kTimestamps)) name.remove_suffix(kTimestamps.size());
  if (name == rdb::BytewiseComparator()->Name()) return ffi::Order::Bytewise;
  if (name == rdb::ReverseBytewiseComparator()->Name()) return ffi::Order::Reverse;
  return ffi::Order::Unknown;
}

// For any other comparator the user declares an order, which holds for a file that bore it out.
inline ffi::Order OrderOfFile(const compat::Table& table, ffi::Order declared) {
  const ffi::Order named = OrderByName(table.comparator);
  if (named != ffi::Order::Unknown || declared == ffi::Order::Unknown) return named;
  const auto& collected = table.properties().user_collected_properties;
  const auto recorded = collected.find(kOrderProperty);
  return recorded != collected.end() && Fits(recorded->second, declared) ? declared : named;
}

// It also logs a file whose order is not the `declared` one.
class OrderRecorder final : public rdb::TablePropertiesCollector {
 public:
  OrderRecorder(const compat::NewFile& file, ffi::Order declared)
      : file_(file), declared_(declared) {}

  const char* Name() const override { return kOrderProperty; }
  rdb::UserCollectedProperties GetReadableProperties() const override {
    return {{kOrderProperty, Seen()}};
  }

  Status AddUserKey(const Slice& stamped, const Slice&, rdb::EntryType type, rdb::SequenceNumber,
                    uint64_t) override {
    // Range tombstones arrive apart from the keys.
    if (type == rdb::kEntryRangeDeletion) return Status::OK();
    const std::string_view key(stamped.data(), stamped.size() - file_.comparator.timestamp_size());
    rose_ |= last_ && key > *last_;
    fell_ |= last_ && key < *last_;
    last_ = key;
    return Status::OK();
  }

  Status Finish(rdb::UserCollectedProperties* properties) override {
    properties->emplace(kOrderProperty, Seen());
    if (declared_ != ffi::Order::Unknown && !Fits(Seen(), declared_)) {
      rdb::Warn(file_.log,
                "[%s] bloomRF: file %" PRIu64
                " will never be skipped: its keys contradict key_order=%s. Comparator %s does not "
                "order them so; correct or remove that setting.",
                file_.family.c_str(), file_.number, NameOf(declared_), file_.comparator.Name());
    }
    return Status::OK();
  }

 private:
  const char* Seen() const {
    if (rose_ == fell_) return rose_ ? "neither" : "both";
    return NameOf(rose_ ? ffi::Order::Bytewise : ffi::Order::Reverse);
  }

  const compat::NewFile file_;
  const ffi::Order declared_;
  std::optional<std::string> last_;
  bool rose_ = false, fell_ = false;
};

}  // namespace bloomrf
