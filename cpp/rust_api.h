// What `Policy` calls. Only a Rust host compiles this part; a C++ host has no use for it.

#pragma once

#include <memory>

#include "rocksdb/table.h"
#include "rust/cxx.h"
#include "tally.h"

struct rocksdb_column_family_handle_t;
struct rocksdb_env_t;
struct rocksdb_options_t;

namespace bloomrf::host {

std::shared_ptr<Tally> new_tally();
// In the order of Outcome.
void read_tally(const Tally& tally, rust::Slice<uint64_t> counts);

// Throws on an error.
void install(rocksdb_options_t* options, rust::Str settings, const std::shared_ptr<Tally>& tally);

// These three are for a crate that hides the pointer to its options, and so shows them to a scratch
// database. This is that database's environment, which the caller destroys through the C API.
rocksdb_env_t* new_scratch_env();

using Factory = ROCKSDB_NAMESPACE::TableFactory;
std::shared_ptr<Factory> factory_of(const rocksdb_column_family_handle_t* family);

// `target` is a new stock factory, which no open database has. It becomes ours, with the table
// options of `source`. Throws on an error.
void install_through(const std::shared_ptr<Factory>& source, const std::shared_ptr<Factory>& target,
                     rust::Str settings, const std::shared_ptr<Tally>& tally);

// Each of these is null unless it finds a policy that skips files, and else yields its settings
// too.
std::shared_ptr<Tally> of_options(const rocksdb_options_t* options, rust::String& settings);
std::shared_ptr<Tally> of_family(const rocksdb_column_family_handle_t* family,
                                 rust::String& settings);

// No crate gives the pointer of every kind of database. So `watch` is called, the database is asked
// about its block cache, which it asks its table factory for, and `watched` says who answered.
void watch();
std::shared_ptr<Tally> watched(rust::String& settings);

}  // namespace bloomrf::host
