/* bloomRF for users of RocksDB's C API.
 *
 *   char* error = NULL;
 *   bloomrf_install(options, "bits_per_key=22", &error);
 */

#pragma once

#include <stddef.h>
#include <stdint.h>

#include "bloomrf_counters.h"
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

/* What became of seeks. bloomrf_counters.h lists the fields, such as `skipped` and `passed`. */
typedef struct bloomrf_counters_t {
#define BLOOMRF_FIELD(name) uint64_t name;
  BLOOMRF_COUNTERS(BLOOMRF_FIELD)
#undef BLOOMRF_FIELD
} bloomrf_counters_t;

/* Fills `counters`, which has `size` bytes, for the policy that a column family runs with. A NULL
 * `family` is the default one. It is an error if that family does not skip files. */
void bloomrf_counters(rocksdb_t* db, rocksdb_column_family_handle_t* family,
                      bloomrf_counters_t* counters, size_t size, char** errptr);

#ifdef __cplusplus
}
#endif
