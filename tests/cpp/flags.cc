// Prints what the plugin says of the RocksDB that it is linked with, for scripts/check-flags.

#include <iostream>

#include "cpp/linked_rocksdb.h"

int main() { std::cout << bloomrf::CheckLinkedRocksDb().ToString() << std::endl; }
