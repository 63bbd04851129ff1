/* bloomRF through RocksDB's C API: an empty scan reads no file.
 *
 *   c_api FOLDER
 */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "bloomrf_c.h"

static char* error = NULL;

static void check(void) {
  if (error == NULL) return;
  fprintf(stderr, "error: %s\n", error);
  exit(1);
}

int main(int count, char** arguments) {
  if (count != 2) {
    fprintf(stderr, "usage: c_api FOLDER\n");
    return 2;
  }
  rocksdb_options_t* options = rocksdb_options_create();
  rocksdb_options_set_create_if_missing(options, 1);

  bloomrf_install(options, "bits_per_key=banana", &error);
  if (error == NULL) return 1;
  printf("a wrong setting is refused: %s\n", error);
  rocksdb_free(error);
  error = NULL;

  bloomrf_install(options, "bits_per_key=22", &error);
  check();
  rocksdb_t* db = rocksdb_open(options, arguments[1], &error);
  check();

  rocksdb_writeoptions_t* write = rocksdb_writeoptions_create();
  rocksdb_flushoptions_t* flush = rocksdb_flushoptions_create();
  rocksdb_put(db, write, "apple", 5, "", 0, &error);
  rocksdb_put(db, write, "plum", 4, "", 0, &error);
  rocksdb_flush(db, flush, &error);
  check();

  rocksdb_readoptions_t* read = rocksdb_readoptions_create();
  rocksdb_readoptions_set_iterate_upper_bound(read, "c", 1);
  rocksdb_iterator_t* rows = rocksdb_create_iterator(db, read);
  rocksdb_iter_seek(rows, "b", 1);
  const int found = rocksdb_iter_valid(rows);

  bloomrf_counters_t counters;
  bloomrf_counters(db, NULL, &counters, sizeof counters, &error);
  check();
  printf("%" PRIu64 " file skipped\n", counters.skipped);

  rocksdb_iter_destroy(rows);
  rocksdb_readoptions_destroy(read);
  rocksdb_flushoptions_destroy(flush);
  rocksdb_writeoptions_destroy(write);
  rocksdb_close(db);
  rocksdb_options_destroy(options);
  return found || counters.skipped != 1;
}
