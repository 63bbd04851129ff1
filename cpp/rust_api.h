// What Rust calls. Only the crate's own build compiles this part; a C++ host has no use for it.

#pragma once

#include <memory>

#include "rust/cxx.h"
#include "tally.h"

struct rocksdb_column_family_handle_t;
struct rocksdb_options_t;
struct rocksdb_t;

namespace bloomrf::ffi {

struct RawCounters;
struct Inspection;

std::shared_ptr<Tally> new_tally();
RawCounters read_tally(const Tally& tally);

// Throws on an error.
void install(rocksdb_options_t* options, rust::Str settings, const std::shared_ptr<Tally>& tally);

// Null unless `options` give range skipping; otherwise this also yields the policy's settings.
std::shared_ptr<Tally> installed(const rocksdb_options_t* options, rust::String& settings);

// As `installed`, for the options that a column family runs with. A null `family` is the default.
std::shared_ptr<Tally> active(const rocksdb_t* db, const rocksdb_column_family_handle_t* family,
                              rust::String& settings);

// Hands each filter block of an SST file to `inspection`, and returns the file's entry count.
// Throws on an error.
uint64_t inspect_sst(rust::Slice<const uint8_t> path, Inspection& inspection);

}  // namespace bloomrf::ffi
