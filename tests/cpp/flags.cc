// Prints what the plugin says of the RocksDB that it is linked with, for scripts/check-flags.

#include <iostream>

#include "cpp/compat/linked_rocksdb.h"

int main() {
  const ROCKSDB_NAMESPACE::Status status = bloomrf::CheckLinkedRocksDb();
  std::cout << (status.ok() ? "OK" : status.getState()) << std::endl;
}
