// Registers the plugin as the program starts, for a RocksDB that was built without it.
//
// An OPTIONS file may be loaded before any policy is made, and RocksDB would drop an unknown policy
// without a word. The default library is safe to use this early, and prefers its first entry for a
// name.

#include "../../bloomrf.h"

[[maybe_unused]] static const int kRegistered =
    bloomrf_register(*ROCKSDB_NAMESPACE::ObjectLibrary::Default(), "");
