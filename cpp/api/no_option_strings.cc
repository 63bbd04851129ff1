// What stands in for option_strings.cc where RocksDB can name no policy but its own. An OPTIONS
// file then names the built-in Bloom filter.

#include "../table/table_factory.h"
#include "install.h"

namespace bloomrf {

Policy::Policy(std::shared_ptr<LiveCounters> counters) : counters_(std::move(counters)) {}

Status TableFactory::ParseOption(const rdb::ConfigOptions& config, const rdb::OptionTypeInfo& type,
                                 const std::string& name, const std::string& value, void* option) {
  return TableFactoryOf::ParseOption(config, type, name, value, option);
}

void RegisterName() {}
void UnregisterName() {}

}  // namespace bloomrf
