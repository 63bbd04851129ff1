/* bloomRF for users of RocksDB's C API.
 *
 *   char* error = NULL;
 *   bloomrf_install(options, "bits_per_key=22", &error);
 */

#pragma once

#include <stddef.h>
#include <stdint.h>

#include "rocksdb/c.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Makes bloomRF the filter of `options`, and keeps its other table options. Call it after
 * rocksdb_options_set_block_based_table_factory and rocksdb_options_optimize_for_point_lookup,
 * which would undo it. `settings` holds name=value pairs separated by ';', and may be NULL.
 *
 * On an error, `options` is left as it was, and `*errptr` is freed and replaced by a message that
 * the caller frees with rocksdb_free. */
void bloomrf_install(rocksdb_options_t* options, const char* settings, char** errptr);

/* As bloomrf::Counters in bloomrf.h. Later releases only add to its end. */
typedef struct bloomrf_counters_t {
  uint64_t skipped;
  uint64_t passed;
  uint64_t no_bound;
  uint64_t comparator;
  uint64_t no_whole_keys;
  uint64_t no_filter;
  uint64_t unreadable;
  uint64_t partition_edge;
  uint64_t read_mode;
  uint64_t unreadable_blocks;
  uint64_t deferred;
  uint64_t woken;
  uint64_t unasked;
  uint64_t unknown_iterator;
} bloomrf_counters_t;

/* Fills `counters`, which has `size` bytes, for the policy that a column family runs with. A NULL
 * `family` is the default one. It is an error if that family does not skip files. */
void bloomrf_counters(rocksdb_t* db, rocksdb_column_family_handle_t* family,
                      bloomrf_counters_t* counters, size_t size, char** errptr);

#ifdef __cplusplus
}
#endif
