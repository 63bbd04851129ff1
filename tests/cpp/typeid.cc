// A host with run-time type information can ask for the types of the plugin's objects.

#include <typeinfo>

#include "bloomrf.h"
#include "check.h"
#include "table/block_based/block_based_table_factory.h"
#include "table/block_based/filter_policy_internal.h"

namespace {

void TheFactoryAndThePolicyHaveTypes() {
  rdb::Options options;
  Check(bloomrf::Install("", &options));
  const rdb::TableFactory& factory = *options.table_factory;
  const rdb::FilterPolicy& policy =
      *factory.GetOptions<rdb::BlockBasedTableOptions>()->filter_policy;
  for (const std::string name : {typeid(factory).name(), typeid(policy).name()}) {
    Check(name.find("bloomrf") != name.npos, "the type is " + name);
  }
  Check(dynamic_cast<const rdb::BlockBasedTableFactory*>(&factory) == &factory,
        "it is no block-based factory");
  Check(dynamic_cast<const rdb::BuiltinFilterPolicy*>(&policy) == nullptr,
        "it is a built-in policy");
}

}  // namespace

int main() {
  return RunAll({{"the factory and the policy have types", TheFactoryAndThePolicyHaveTypes}});
}
