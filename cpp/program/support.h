// Telling the `bloomrf` program which versions of RocksDB the plugin supports.

#pragma once

#include <cstdint>

#include "../versions.h"

namespace bloomrf::program {

// `version` is 100 times the major version, plus the minor one.
inline bool is_supported(uint32_t version) { return BLOOMRF_SUPPORTS(version); }

}  // namespace bloomrf::program
