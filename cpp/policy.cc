#include "policy.h"

#include <unordered_map>
#include <utility>

#include "bits_builder.h"
#include "bits_reader.h"
#include "rocksdb/utilities/options_type.h"

namespace bloomrf {
namespace {

// One RocksDB option for each setting. Rust parses and prints them.
const std::unordered_map<std::string, rdb::OptionTypeInfo>& SettingTypes() {
  static const auto* const types = [] {
    const auto get = [](const std::string& name, const void* policy) {
      return std::string(ffi::get_setting(static_cast<const Policy*>(policy)->settings(), name));
    };
    const rdb::OptionTypeInfo type(
        0, rdb::OptionType::kString, rdb::OptionVerificationType::kNormal,
        rdb::OptionTypeFlags::kNone,
        [](const rdb::ConfigOptions&, const std::string& name, const std::string& value,
           void* policy) { return static_cast<Policy*>(policy)->Set(name, value); },
        [get](const rdb::ConfigOptions&, const std::string& name, const void* policy,
              std::string* value) {
          *value = get(name, policy);
          return rdb::Status::OK();
        },
        [get](const rdb::ConfigOptions&, const std::string& name, const void* one,
              const void* other, std::string*) { return get(name, one) == get(name, other); });
    auto* map = new std::unordered_map<std::string, rdb::OptionTypeInfo>;
    for (const rust::String& name : ffi::setting_names()) map->emplace(std::string(name), type);
    return map;
  }();
  return *types;
}

template <typename Parse>
rdb::Status Assign(std::string& settings, Parse parse) {
  try {
    settings = std::string(parse());
    return rdb::Status::OK();
  } catch (const rust::Error& error) {
    return rdb::Status::InvalidArgument("bloomrf", error.what());
  }
}

}  // namespace

Policy::Policy(std::shared_ptr<Tally> tally) : tally_(std::move(tally)) {
  RegisterOptions("BloomRfSettings", this, &SettingTypes());
}

// A table finds its filter block by this name. Sharing the built-in one is what lets files of
// either kind open under either policy.
const char* Policy::CompatibilityName() const { return "rocksdb.BuiltinBloomFilter"; }

rdb::FilterBitsBuilder* Policy::GetBuilderWithContext(
    const rdb::FilterBuildingContext& context) const {
  return NewBitsBuilder(settings(), context.table_options);
}

rdb::FilterBitsReader* Policy::GetFilterBitsReader(const rdb::Slice& contents) const {
  return NewBitsReader(contents, *tally_);
}

rdb::Status Policy::SetAll(const std::string& settings) {
  const std::lock_guard<std::mutex> lock(mutex_);
  return Assign(settings_, [&] { return ffi::parse_settings(settings); });
}

rdb::Status Policy::Set(const std::string& name, const std::string& value) {
  const std::lock_guard<std::mutex> lock(mutex_);
  return Assign(settings_, [&] { return ffi::with_setting(settings_, name, value); });
}

std::string Policy::settings() const {
  const std::lock_guard<std::mutex> lock(mutex_);
  return settings_;
}

}  // namespace bloomrf
