#include "install.h"

#include "../compat/linked_rocksdb.h"
#include "../table/table_factory.h"

namespace bloomrf {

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
  RegisterName();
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
