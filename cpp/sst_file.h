// Reading an SST file on its own. Only the crate's own build compiles this part.

#pragma once

#include <cstdint>

#include "rust/cxx.h"

namespace bloomrf::ffi {

struct Inspection;
struct KeySink;

// Hands the file's properties and each of its filter blocks to `inspection`, and returns its entry
// count. Throws on an error.
uint64_t inspect_sst(rust::Slice<const uint8_t> path, Inspection& inspection);

// Hands each key of the file to `sink`, in order and without its timestamp, for as long as that
// takes them. Throws on an error.
void read_sst_keys(rust::Slice<const uint8_t> path, KeySink& sink);

}  // namespace bloomrf::ffi
