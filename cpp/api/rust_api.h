// What `Policy` calls. Only a Rust host compiles this part; a C++ host has no use for it.

#pragma once

#include "../policy/counters.h"
#include "rocksdb/table.h"
#include "rust/cxx.h"

struct rocksdb_column_family_handle_t;
struct rocksdb_env_t;
struct rocksdb_options_t;

namespace bloomrf::host {

using SharedCounters = std::shared_ptr<LiveCounters>;
inline SharedCounters new_counters() { return std::make_shared<LiveCounters>(); }

// Throws on an error.
void install(rocksdb_options_t* options, rust::Str settings, const SharedCounters& counters);

// These three are for a crate that hides the pointer to its options, and so shows them to a scratch
// database. This is that database's environment, which the caller destroys through the C API.
rocksdb_env_t* new_scratch_env();

using Factory = rdb::TableFactory;
std::shared_ptr<Factory> factory_of(const rocksdb_column_family_handle_t* family);

// `target` is a new stock factory, which no open database has. It becomes ours, with the table
// options of `source`. Throws on an error.
void install_through(const std::shared_ptr<Factory>& source, const std::shared_ptr<Factory>& target,
                     rust::Str settings, const SharedCounters& counters);

// Each is null unless it finds a policy that skips files, and then yields its settings too.
SharedCounters of_options(const rocksdb_options_t* options, rust::String& settings);
SharedCounters of_family(const rocksdb_column_family_handle_t* family, rust::String& settings);

// For an open database: see `TableFactory::Watch`.
void watch();
SharedCounters watched(rust::String& settings);

}  // namespace bloomrf::host
