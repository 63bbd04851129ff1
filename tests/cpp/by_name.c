/* A host that calls nothing of the plugin's, and names it only in an option string. */

#include <stdio.h>

#include "rocksdb/c.h"

int main(void) {
  rocksdb_options_t* options = rocksdb_options_create();
  char* error = NULL;
  /* Without the plugin, RocksDB would pass over the policy and its bad budget in silence. */
  rocksdb_get_options_from_string(
      options, "table_factory={id=BlockBasedTable;filter_policy=bloomrf:999}", options, &error);
  const int is_refused = error != NULL;
  printf("%s\n", is_refused ? "ok the plugin is known by its name" : "the plugin is not linked");
  rocksdb_free(error);
  rocksdb_options_destroy(options);
  return !is_refused;
}
