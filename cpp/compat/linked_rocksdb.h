// Whether the RocksDB that is linked has the classes that this code was compiled for.

#pragma once

#include "rocksdb/status.h"

namespace bloomrf {

// An error that names the version, or the build flag, in which the two differ.
ROCKSDB_NAMESPACE::Status CheckLinkedRocksDb();

}  // namespace bloomrf
