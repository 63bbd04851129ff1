#include "key_order.h"

#include <cinttypes>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace bloomrf {
namespace {

// The orders that a file's keys fit: the name of one, "both" for a single key, or "neither".
constexpr char kProperty[] = "bloomrf.key_order";

const char* NameOf(ffi::Order order) {
  return order == ffi::Order::Bytewise ? "bytewise" : "reverse";
}

bool Fits(std::string_view recorded, ffi::Order order) {
  return recorded == "both" || recorded == NameOf(order);
}

class Recorder final : public rdb::InternalTblPropColl {
 public:
  Recorder(const rdb::TableBuilderOptions& options, ffi::Order declared)
      : comparator_(*options.internal_comparator.user_comparator()),
        logger_(options.ioptions.info_log),
        family_(options.column_family_name),
        file_(options.cur_file_num),
        declared_(declared) {}

  const char* Name() const override { return kProperty; }
  void BlockAdd(uint64_t, uint64_t, uint64_t) override {}
  rdb::UserCollectedProperties GetReadableProperties() const override {
    return {{kProperty, Seen()}};
  }

  rdb::Status InternalAdd(const rdb::Slice& entry, const rdb::Slice&, uint64_t) override {
    // Range tombstones arrive apart from the keys.
    if (rdb::ExtractValueType(entry) == rdb::kTypeRangeDeletion) return rdb::Status::OK();
    const rdb::Slice key =
        rdb::ExtractUserKeyAndStripTimestamp(entry, comparator_.timestamp_size());
    const int order = last_ ? key.compare(*last_) : 0;
    rose_ |= order > 0;
    fell_ |= order < 0;
    last_ = key.ToStringView();
    return rdb::Status::OK();
  }

  rdb::Status Finish(rdb::UserCollectedProperties* properties) override {
    properties->emplace(kProperty, Seen());
    if (declared_ != ffi::Order::Unknown && !Fits(Seen(), declared_)) {
      rdb::Warn(logger_,
                "[%s] bloomRF: file %" PRIu64
                " will never be skipped: its keys contradict key_order=%s. Comparator %s does not "
                "order them so; correct or remove that setting.",
                family_.c_str(), file_, NameOf(declared_), comparator_.Name());
    }
    return rdb::Status::OK();
  }

 private:
  const char* Seen() const {
    if (rose_ == fell_) return rose_ ? "neither" : "both";
    return NameOf(rose_ ? ffi::Order::Bytewise : ffi::Order::Reverse);
  }

  const rdb::Comparator& comparator_;
  const std::shared_ptr<rdb::Logger> logger_;
  const std::string family_;
  const uint64_t file_;
  const ffi::Order declared_;
  std::optional<std::string> last_;
  bool rose_ = false, fell_ = false;
};

// Makes the collectors of `theirs`, or a Recorder if that is null.
class Factory final : public rdb::InternalTblPropCollFactory {
 public:
  Factory(rdb::InternalTblPropCollFactory* theirs, const rdb::TableBuilderOptions& options,
          ffi::Order declared)
      : theirs_(theirs), options_(options), declared_(declared) {}

  const char* Name() const override { return theirs_ != nullptr ? theirs_->Name() : kProperty; }

  rdb::InternalTblPropColl* CreateInternalTblPropColl(uint32_t family, int level, int levels,
                                                      rdb::SequenceNumber threshold) override {
    if (theirs_ == nullptr) return new Recorder(options_, declared_);
    return theirs_->CreateInternalTblPropColl(family, level, levels, threshold);
  }

 private:
  rdb::InternalTblPropCollFactory* const theirs_;
  const rdb::TableBuilderOptions& options_;
  const ffi::Order declared_;
};

}  // namespace

ffi::Order OrderByName(const rdb::Comparator& comparator) {
  std::string_view name = comparator.Name();
  constexpr std::string_view kTimestamps = ".u64ts";
  if (name.ends_with(kTimestamps)) name.remove_suffix(kTimestamps.size());
  if (name == rdb::BytewiseComparator()->Name()) return ffi::Order::Bytewise;
  if (name == rdb::ReverseBytewiseComparator()->Name()) return ffi::Order::Reverse;
  return ffi::Order::Unknown;
}

ffi::Order OrderOfFile(const rdb::Comparator& comparator, const rdb::TableProperties& properties,
                       ffi::Order declared) {
  const ffi::Order named = OrderByName(comparator);
  if (named != ffi::Order::Unknown || declared == ffi::Order::Unknown) return named;
  const auto recorded = properties.user_collected_properties.find(kProperty);
  const bool fits =
      recorded != properties.user_collected_properties.end() && Fits(recorded->second, declared);
  return fits ? declared : ffi::Order::Unknown;
}

rdb::InternalTblPropCollFactories WithOrderRecorder(const rdb::TableBuilderOptions& options,
                                                    ffi::Order declared) {
  rdb::InternalTblPropCollFactories all;
  for (const auto& theirs : *options.internal_tbl_prop_coll_factories) {
    all.push_back(std::make_unique<Factory>(theirs.get(), options, declared));
  }
  all.push_back(std::make_unique<Factory>(nullptr, options, declared));
  return all;
}

}  // namespace bloomrf
