#include "policy.h"

#include "bits_builder.h"
#include "bits_reader.h"
#include "rocksdb/convenience.h"
#include "rocksdb/utilities/options_type.h"

namespace bloomrf {
namespace {

std::string Get(const std::string& name, const void* policy) {
  return TextOf(
      ffi::get_setting(Bytes(static_cast<const Policy*>(policy)->settings()), Bytes(name)));
}

// One RocksDB option for each setting. Rust parses and prints them.
const std::unordered_map<std::string, rdb::OptionTypeInfo>& SettingTypes() {
  static const auto* const types = [] {
    const rdb::OptionTypeInfo type(
        0, rdb::OptionType::kString, rdb::OptionVerificationType::kNormal,
        rdb::OptionTypeFlags::kNone,
        +[](const rdb::ConfigOptions&, const std::string& name, const std::string& value,
            void* policy) { return static_cast<Policy*>(policy)->Set(name, value); },
        +[](const rdb::ConfigOptions&, const std::string& name, const void* policy,
            std::string* value) {
          *value = Get(name, policy);
          return Status::OK();
        },
        +[](const rdb::ConfigOptions&, const std::string& name, const void* one, const void* other,
            std::string*) { return Get(name, one) == Get(name, other); });
    auto* map = new std::unordered_map<std::string, rdb::OptionTypeInfo>;
    for (const rust::String& name : ffi::setting_names()) map->emplace(TextOf(name), type);
    return map;
  }();
  return *types;
}

Status Assign(std::string& settings, auto parse) {
  try {
    settings = TextOf(parse());
    return Status::OK();
  } catch (const rust::Error& error) {
    return Status::InvalidArgument("bloomrf", error.what());
  }
}

}  // namespace

Policy::Policy(std::shared_ptr<LiveCounters> counters) : counters_(std::move(counters)) {
  RegisterOptions("BloomRfSettings", this, &SettingTypes());
}

// A table finds its filter block by this name. Sharing the built-in one is what lets files of
// either kind open under either policy.
const char* Policy::CompatibilityName() const { return "rocksdb.BuiltinBloomFilter"; }

rdb::FilterBitsBuilder* Policy::GetBuilderWithContext(
    const rdb::FilterBuildingContext& context) const {
  return new compat::PrefixPairing<BitsBuilder>(*this, context,
                                                context.table_options.whole_key_filtering);
}

rdb::FilterBitsReader* Policy::GetFilterBitsReader(const Slice& contents) const {
  if (!ffi::claims_block(Bytes(contents))) return new BuiltinReader(contents);
  rust::Box<ffi::BlockReader> block = ffi::open_block(Bytes(contents));
  if (!block->is_readable()) counters_->Count(Counter::unreadable_blocks);
  return new BitsReader(std::move(block));
}

bool Policy::IsSetting(const std::string& name) { return SettingTypes().contains(name); }

Status Policy::Replace(const rdb::ConfigOptions& config, const std::string& name,
                       const std::string& value, std::shared_ptr<const rdb::FilterPolicy>* slot) {
  const Policy* old = From(slot->get());
  std::string id = old != nullptr ? kClassName() : "";
  std::unordered_map<std::string, std::string> given;
  Status status;
  if (name == "filter_policy" || name == rdb::OptionTypeInfo::kIdPropName()) {
    status = Configurable::GetOptionsMap(value, id, &id, &given);
    if (value.empty() || value == "nullptr") id.clear();
  } else if (old != nullptr) {
    given.emplace(name, value);
  } else {
    return Status::InvalidArgument(name, "the filter policy is not bloomrf");
  }
  if (!status.ok()) return status;

  const size_t colon = id.find(':');
  if (id.substr(0, colon) != kClassName()) {
    rdb::ConfigOptions strict = config;
    strict.ignore_unsupported_options = false;
    std::shared_ptr<const rdb::FilterPolicy> other;
    status = FilterPolicy::CreateFromString(strict, value, &other);
    if (status.ok()) *slot = std::move(other);
    return status;
  }
  // The old policy may be shared with other column families, so it is left as it is.
  auto policy =
      old != nullptr ? std::make_shared<Policy>(old->counters()) : std::make_shared<Policy>();
  if (old != nullptr) status = policy->SetAll(old->settings());
  if (colon != std::string::npos) given.emplace("bits_per_key", id.substr(colon + 1));
  for (const auto& [setting, text] : given) {
    if (status.ok() && (IsSetting(setting) || !config.ignore_unknown_options)) {
      status = policy->Set(setting, text);
    }
  }
  if (status.ok()) *slot = std::move(policy);
  return status;
}

Status Policy::SetAll(const std::string& settings) {
  const std::lock_guard lock(mutex_);
  return Assign(settings_, [&] { return ffi::parse_settings(Bytes(settings)); });
}

Status Policy::Set(const std::string& name, const std::string& value) {
  const std::lock_guard lock(mutex_);
  return Assign(settings_,
                [&] { return ffi::with_setting(Bytes(settings_), Bytes(name), Bytes(value)); });
}

std::string Policy::settings() const {
  const std::lock_guard lock(mutex_);
  return settings_;
}

}  // namespace bloomrf
