// What `SstInfo` calls. Only the crate's own build compiles this part. Errors are thrown.

#pragma once

#include "rust/cxx.h"

namespace bloomrf::ffi {

struct Inspection;
struct KeySink;

// Hands the file's properties and its filter blocks to `inspection`, and returns its entry count.
uint64_t inspect_sst(rust::Slice<const uint8_t> path, Inspection& inspection);

// Hands each key of the file to `sink`, in order and without its timestamp, while that takes them.
void read_sst_keys(rust::Slice<const uint8_t> path, KeySink& sink);

}  // namespace bloomrf::ffi
