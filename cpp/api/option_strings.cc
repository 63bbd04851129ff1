// Naming the policy and its settings in option strings, and so in OPTIONS files.

#include <strings.h>

#include "../compat/linked_rocksdb.h"
#include "../table/table_factory.h"
#include "install.h"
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

rdb::FilterPolicy* NewPolicy(const std::string& id, std::unique_ptr<rdb::FilterPolicy>* owner,
                             std::string* error) {
  Status status = CheckLinkedRocksDb();
  if (status.ok()) {
    auto policy = std::make_unique<Policy>();
    const size_t colon = id.find(':');
    if (colon != std::string::npos) status = policy->Set("bits_per_key", id.substr(colon + 1));
    if (status.ok()) *owner = std::move(policy);
  }
  if (!status.ok()) *error = status.getState();
  return owner->get();
}

}  // namespace

Policy::Policy(std::shared_ptr<LiveCounters> counters) : counters_(std::move(counters)) {
  RegisterOptions("BloomRfSettings", this, &SettingTypes());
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

// The stock factory swallows a filter policy's errors, takes the name of a setting for that of a
// policy, and forgets the old policy's settings.
Status TableFactory::ParseOption(const rdb::ConfigOptions& config, const rdb::OptionTypeInfo& type,
                                 const std::string& name, const std::string& value, void* option) {
  SharedPolicy* slot = &GetOptions<rdb::BlockBasedTableOptions>()->filter_policy;
  const bool concerns_us = policy() != nullptr || Policy::IsSetting(name) ||
                           strcasestr(value.c_str(), Policy::kClassName()) != nullptr;
  if (type.GetOffset(option) != slot || !concerns_us) {
    return TableFactoryOf::ParseOption(config, type, name, value, option);
  }
  const Status status = Policy::Replace(config, name, value, slot);
  // Callers pass over options that are "not found" or "not supported".
  if (status.ok() || status.IsInvalidArgument()) return status;
  return Status::InvalidArgument("filter_policy", status.getState());
}

// RocksDB parses each OPTIONS file that it writes, and drops a policy that it cannot name.
void RegisterName() {
  static std::once_flag registered;
  std::call_once(registered, [] {
    rdb::ObjectRegistry::Default()->AddLibrary(Policy::kClassName(), bloomrf_register, "");
  });
}

// A registry forgets nothing, but prefers its newest entries. RocksDB's own table factory passes
// over a policy that cannot be made.
void UnregisterName() {
  const auto library = rdb::ObjectRegistry::Default()->AddLibrary("without bloomrf");
  library->AddFactory<rdb::FilterPolicy>(
      Policy::kClassName(), [](const std::string&, auto*, std::string*) { return nullptr; });
  library->AddFactory<rdb::TableFactory>(rdb::TableFactory::kBlockBasedTableName(),
                                         [](const std::string&, auto* owner, std::string*) {
                                           owner->reset(rdb::NewBlockBasedTableFactory());
                                           return owner->get();
                                         });
}

}  // namespace bloomrf

int bloomrf_register(ROCKSDB_NAMESPACE::ObjectLibrary& library, const std::string&) {
  namespace rdb = ROCKSDB_NAMESPACE;
  library.AddFactory<rdb::FilterPolicy>(
      rdb::ObjectLibrary::PatternEntry(bloomrf::Policy::kClassName(), /*optional=*/true)
          .AddSeparator(":", /*at_least_one=*/false),
      bloomrf::NewPolicy);
  if (!bloomrf::CheckLinkedRocksDb().ok()) return 1;
  library.AddFactory<rdb::TableFactory>(
      rdb::TableFactory::kBlockBasedTableName(),
      [](const std::string&, std::unique_ptr<rdb::TableFactory>* owner, std::string*) {
        *owner = std::make_unique<bloomrf::TableFactory>();
        return owner->get();
      });
  return 2;
}
