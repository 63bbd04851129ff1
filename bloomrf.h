// bloomRF for RocksDB: a seek reads only the SST files that hold its rows.
//
//   rocksdb::Options options;
//   rocksdb::Status status = bloomrf::Install("bits_per_key=22", &options);

#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "rocksdb/options.h"
#include "rocksdb/status.h"
#include "rocksdb/utilities/object_registry.h"

namespace bloomrf {

// Makes bloomRF the filter of `options`, and keeps its other table options. `settings` holds
// name=value pairs separated by ';'; docs/settings.md lists them.
// On an error, which names its cause, `options` is left as it was.
ROCKSDB_NAMESPACE::Status Install(const std::string& settings,
                                  ROCKSDB_NAMESPACE::ColumnFamilyOptions* options);

// What became of seeks, counted once for each file that a seek came to.
struct Counters {
  uint64_t skipped = 0;  // The filter said "no": the file was not read.
  uint64_t passed = 0;   // The filter said "maybe": the file was read.

  // The file was read without a verdict, because:
  uint64_t no_bound = 0;       // the seek had no bound, and the filter could give none;
  uint64_t comparator = 0;     // the order of the keys is not known;
  uint64_t no_whole_keys = 0;  // whole_key_filtering is off, or was when the file was written;
  uint64_t no_filter = 0;      // the file has no intact bloomRF filter in memory;
  uint64_t unreadable = 0;     // the filter is malformed, has no checksum, or is of a later format;
  uint64_t partition_edge = 0;  // the answer lay beyond the filter partitions that were asked;
  uint64_t read_mode = 0;       // the read options rule it out.

  // How often a filter block failed validation on being loaded, for any kind of read.
  uint64_t unreadable_blocks = 0;

  uint64_t deferred = 0;  // The seek left the file on a placeholder.
  uint64_t woken = 0;     // Of those, the file had to be read after all.

  // The file was read without asking its filter, since that would not have paid.
  uint64_t unasked = 0;

  // The file was read without a verdict, because RocksDB's iterator is not laid out as expected.
  uint64_t unknown_iterator = 0;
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
