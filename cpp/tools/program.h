// What only the `bloomrf` program calls. Errors are thrown.

#pragma once

#include "../compat/version.h"
#include "rust/cxx.h"

namespace bloomrf::program {

struct LiveFamily;
struct SeekSample;

rust::Vec<LiveFamily> read_manifest(rust::Slice<const uint8_t> path);

// Offers each seek of a query trace to `sample`, and returns whether its last record was whole.
bool read_trace(rust::Slice<const uint8_t> path, SeekSample& sample);

// A failed `new` then calls `stop`, which must not return. It would otherwise throw, and RocksDB's
// threads catch nothing.
void on_out_of_memory(rust::Fn<void()> stop);

}  // namespace bloomrf::program
