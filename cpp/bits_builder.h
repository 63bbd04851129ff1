// Building filter blocks.

#pragma once

#include <string>

#include "core.h"
#include "table/block_based/filter_policy_internal.h"

namespace bloomrf {

// `settings` must be valid.
rdb::FilterBitsBuilder* NewBitsBuilder(const std::string& settings,
                                       const rdb::BlockBasedTableOptions& table_options);

}  // namespace bloomrf
