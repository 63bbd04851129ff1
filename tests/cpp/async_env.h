// An environment whose files really read asynchronously. RocksDB ignores `async_io` under a file
// system that does not offer that, and the default one needs io_uring for it.

#pragma once

#include <cstdint>

#include "rocksdb/env.h"

// A read is carried out only when RocksDB waits for it.
ROCKSDB_NAMESPACE::Env* AsyncEnv();

// How many reads RocksDB has waited for so far, in all its files.
uint64_t AsyncReads();
