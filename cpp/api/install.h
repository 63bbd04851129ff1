// Putting the policy and the factory into RocksDB's options.

#pragma once

#include "../../bloomrf.h"
#include "../policy/policy.h"

namespace bloomrf {

// As the public Install, with a policy that the caller made.
Status InstallPolicy(std::shared_ptr<const Policy> policy, rdb::ColumnFamilyOptions* options);

// Lets option strings name the policy, or keeps them from it again.
void RegisterName();
void UnregisterName();

}  // namespace bloomrf
