// bloomRF for RocksDB: a seek reads only the SST files that hold its rows.
//
//   rocksdb::Options options;
//   rocksdb::Status status = bloomrf::Install("bits_per_key=22", &options);

#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "bloomrf_counters.h"
#include "rocksdb/options.h"
#include "rocksdb/status.h"
#include "rocksdb/utilities/object_registry.h"

namespace bloomrf {

// Makes bloomRF the filter of `options`, and keeps its other table options. `settings` holds
// name=value pairs separated by ';'; docs/settings.md lists them.
// On an error, which names its cause, `options` is left as it was.
ROCKSDB_NAMESPACE::Status Install(const std::string& settings,
                                  ROCKSDB_NAMESPACE::ColumnFamilyOptions* options);

// What became of seeks. bloomrf_counters.h lists the fields, such as `skipped` and `passed`.
struct Counters {
#define BLOOMRF_FIELD(name) uint64_t name = 0;
  BLOOMRF_COUNTERS(BLOOMRF_FIELD)
#undef BLOOMRF_FIELD
};

// The counters of the policy in `options`, or nothing if `options` do not give range skipping.
// Pass `db->GetOptions(column_family)` to check a running database.
std::optional<Counters> GetCounters(const ROCKSDB_NAMESPACE::ColumnFamilyOptions& options);

}  // namespace bloomrf

// Registers the policy "bloomrf", and a table factory named "BlockBasedTable" that adds range
// skipping wherever that policy is in use. RocksDB calls this when built with the plugin.
// Returns the number of factories added.
extern "C" int bloomrf_register(ROCKSDB_NAMESPACE::ObjectLibrary& library,
                                const std::string& argument);
