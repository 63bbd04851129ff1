// Putting the policy and the factory into RocksDB's options.

#pragma once

#include <memory>
#include <string>

#include "../bloomrf.h"
#include "linked_rocksdb.h"
#include "policy.h"

namespace bloomrf {

// As the public Install, with a policy that the caller made.
rdb::Status InstallPolicy(std::shared_ptr<const Policy> policy, rdb::ColumnFamilyOptions* options);

}  // namespace bloomrf
