// Reading a database's MANIFEST without opening the database. Only the `bloomrf` program uses it.

#pragma once

#include <cstdint>

#include "rust/cxx.h"

namespace bloomrf::program {

struct LiveFamily;

// The column families and files that the MANIFEST at `path` ends with. An edit that is still being
// written is left out. Throws on an error.
rust::Vec<LiveFamily> read_manifest(rust::Slice<const uint8_t> path);

}  // namespace bloomrf::program
