// Cargo compiles the whole plugin through this file.

#include "rust_api.h"

#include "../compat/check.h"
#include "../compat/scratch_env.h"
#include "../plugin.cc"
#include "start_up.cc"

namespace bloomrf::host {
namespace {

void InstallIn(rdb::ColumnFamilyOptions* options, rust::Str settings,
               const SharedCounters& counters) {
  Check(CheckLinkedRocksDb());
  auto policy = std::make_shared<Policy>(counters);
  Check(policy->SetAll(TextOf(settings)));
  Check(InstallPolicy(std::move(policy), options));
}

// The default options if the handle has none to give.
rdb::ColumnFamilyOptions OptionsOf(const rocksdb_column_family_handle_t* family) {
  rdb::ColumnFamilyDescriptor descriptor;
  family->rep->GetDescriptor(&descriptor).PermitUncheckedError();
  return std::move(descriptor.options);
}

SharedCounters Describe(const Policy* policy, rust::String& settings) {
  if (policy == nullptr) return nullptr;
  settings = policy->settings();
  return policy->counters();
}

}  // namespace

void install(rocksdb_options_t* options, rust::Str settings, const SharedCounters& counters) {
  InstallIn(&options->rep, settings, counters);
}

rocksdb_env_t* new_scratch_env() {
  return new rocksdb_env_t{new compat::ScratchEnv, /*is_default=*/false};
}

std::shared_ptr<Factory> factory_of(const rocksdb_column_family_handle_t* family) {
  return OptionsOf(family).table_factory;
}

void install_through(const std::shared_ptr<Factory>& source, const std::shared_ptr<Factory>& target,
                     rust::Str settings, const SharedCounters& counters) {
  Check(CheckLinkedRocksDb());
  rdb::ColumnFamilyOptions wanted;
  wanted.table_factory = source;
  InstallIn(&wanted, settings, counters);
  // The options' pointer to their factory is out of reach, so the object there is replaced.
  static_cast<const TableFactory&>(*wanted.table_factory).CopyOver(target.get());
}

SharedCounters of_options(const rocksdb_options_t* options, rust::String& settings) {
  if (!CheckLinkedRocksDb().ok()) return nullptr;
  return Describe(TableFactory::ActivePolicy(options->rep), settings);
}

SharedCounters of_family(const rocksdb_column_family_handle_t* family, rust::String& settings) {
  if (!CheckLinkedRocksDb().ok()) return nullptr;
  return Describe(TableFactory::ActivePolicy(OptionsOf(family)), settings);
}

void watch() { TableFactory::Watch(); }

SharedCounters watched(rust::String& settings) {
  return Describe(Policy::From(TableFactory::Watched().get()), settings);
}

}  // namespace bloomrf::host
