#include "rust_api.h"

#include <new>
#include <string>
#include <utility>

#include "c_types.h"
#include "check.h"
#include "env/composite_env_wrapper.h"
#include "install.h"
#include "table_factory.h"

namespace bloomrf::host {
namespace {

void InstallIn(rdb::ColumnFamilyOptions* options, rust::Str settings,
               const std::shared_ptr<Tally>& tally) {
  Check(CheckLinkedRocksDb());
  auto policy = std::make_shared<Policy>(tally);
  Check(policy->SetAll(std::string(settings)));
  Check(InstallPolicy(std::move(policy), options));
}

// The default options if the handle has none to give.
rdb::ColumnFamilyOptions OptionsOf(const rocksdb_column_family_handle_t* family) {
  rdb::ColumnFamilyDescriptor descriptor;
  family->rep->GetDescriptor(&descriptor).PermitUncheckedError();
  return std::move(descriptor.options);
}

// A database leaves its clock in the block cache, for as long as the cache lives. So this keeps its
// files in memory, but has the process's own clock. Nor does it start threads in the process's
// pools: an empty database has no work for them.
class ScratchEnv final : public rdb::CompositeEnvWrapper {
 public:
  ScratchEnv() : CompositeEnvWrapper(Default(), InMemory(), rdb::SystemClock::Default()) {}

  const char* Name() const override { return "BloomRfScratchEnv"; }
  void IncBackgroundThreadsIfNeeded(int, Priority) override {}

 private:
  static std::shared_ptr<rdb::FileSystem> InMemory() {
    return std::unique_ptr<Env>(rdb::NewMemEnv(Env::Default()))->GetFileSystem();
  }
};

std::shared_ptr<Tally> Describe(const Policy* policy, rust::String& settings) {
  if (policy == nullptr) return nullptr;
  settings = policy->settings();
  return policy->tally();
}

}  // namespace

std::shared_ptr<Tally> new_tally() { return std::make_shared<Tally>(); }

void read_tally(const Tally& tally, rust::Slice<uint64_t> counts) {
  for (size_t at = 0; at < counts.size(); ++at) counts[at] = tally.Sum(static_cast<Outcome>(at));
}

void install(rocksdb_options_t* options, rust::Str settings, const std::shared_ptr<Tally>& tally) {
  InstallIn(&options->rep, settings, tally);
}

rocksdb_env_t* new_scratch_env() { return new rocksdb_env_t{new ScratchEnv, /*is_default=*/false}; }

std::shared_ptr<Factory> factory_of(const rocksdb_column_family_handle_t* family) {
  return OptionsOf(family).table_factory;
}

void install_through(const std::shared_ptr<Factory>& source, const std::shared_ptr<Factory>& target,
                     rust::Str settings, const std::shared_ptr<Tally>& tally) {
  Check(CheckLinkedRocksDb());
  rdb::ColumnFamilyOptions wanted;
  wanted.table_factory = source;
  InstallIn(&wanted, settings, tally);
  // The options' pointer to their factory is out of reach, so the object that it points to is
  // replaced. Ours adds no data to the stock one, and both are deleted through a virtual
  // destructor.
  static_assert(sizeof(TableFactory) == sizeof(rdb::BlockBasedTableFactory) &&
                alignof(TableFactory) == alignof(rdb::BlockBasedTableFactory));
  auto* stock = static_cast<rdb::BlockBasedTableFactory*>(target.get());
  stock->~BlockBasedTableFactory();
  [&]() noexcept { new (stock) TableFactory(static_cast<TableFactory&>(*wanted.table_factory)); }();
}

std::shared_ptr<Tally> of_options(const rocksdb_options_t* options, rust::String& settings) {
  if (!CheckLinkedRocksDb().ok()) return nullptr;
  return Describe(TableFactory::ActivePolicy(options->rep), settings);
}

std::shared_ptr<Tally> of_family(const rocksdb_column_family_handle_t* family,
                                 rust::String& settings) {
  if (!CheckLinkedRocksDb().ok()) return nullptr;
  return Describe(TableFactory::ActivePolicy(OptionsOf(family)), settings);
}

void watch() { TableFactory::Watch(); }

std::shared_ptr<Tally> watched(rust::String& settings) {
  return Describe(Policy::From(TableFactory::Watched().get()), settings);
}

}  // namespace bloomrf::host
