#include "install.h"

#include "../compat/linked_rocksdb.h"
#include "../table/table_factory.h"

namespace bloomrf {
namespace {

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

Status InstallPolicy(std::shared_ptr<const Policy> policy, rdb::ColumnFamilyOptions* options) {
  rdb::BlockBasedTableOptions table_options;
  if (const auto& factory = options->table_factory) {
    const auto* current = factory->GetOptions<rdb::BlockBasedTableOptions>();
    if (current == nullptr) {
      return Status::NotSupported("bloomRF needs block-based tables; the table factory is",
                                  factory->Name());
    }
    table_options = *current;
  }
  table_options.filter_policy = std::move(policy);
  options->table_factory = std::make_shared<TableFactory>(table_options);

  // RocksDB parses each OPTIONS file that it writes, and drops a policy that it cannot name.
  static std::once_flag registered;
  std::call_once(registered, [] {
    rdb::ObjectRegistry::Default()->AddLibrary(Policy::kClassName(), bloomrf_register, "");
  });
  return Status::OK();
}

Status Install(const std::string& settings, rdb::ColumnFamilyOptions* options) {
  Status status = CheckLinkedRocksDb();
  if (!status.ok()) return status;
  auto policy = std::make_shared<Policy>();
  status = policy->SetAll(settings);
  return status.ok() ? InstallPolicy(std::move(policy), options) : status;
}

std::optional<Counters> GetCounters(const rdb::ColumnFamilyOptions& options) {
  const Policy* policy = TableFactory::ActivePolicy(options);
  if (policy == nullptr) return std::nullopt;
  return policy->counters()->Read<Counters>();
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
