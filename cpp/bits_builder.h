// Building filter blocks.

#pragma once

#include <string>

#include "core.h"

namespace bloomrf {

// `settings` must be valid.
rdb::FilterBitsBuilder* NewBitsBuilder(const std::string& settings,
                                       const rdb::FilterBuildingContext& context);

}  // namespace bloomrf
