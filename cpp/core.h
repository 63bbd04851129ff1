// The Rust core, and conversions to and from its types.

#pragma once

#include <cstdint>

#include "bloomrf/src/rocksdb/bridge.rs.h"
#include "rocksdb/slice.h"
#include "rocksdb/version.h"
#include "rust/cxx.h"

// The plugin subclasses RocksDB's internal classes, which change between minor versions.
#if ROCKSDB_MAJOR != 11 || ROCKSDB_MINOR != 8
#error "bloomRF supports RocksDB 11.8 only; CONTRIBUTING.md has the steps for another version"
#endif

namespace bloomrf {

namespace rdb = ROCKSDB_NAMESPACE;

inline rust::Slice<const uint8_t> Bytes(const rdb::Slice& slice) {
  return {reinterpret_cast<const uint8_t*>(slice.data()), slice.size()};
}

inline ffi::RawKey Raw(const rdb::Slice& slice) {
  return {reinterpret_cast<const uint8_t*>(slice.data()), slice.size()};
}

}  // namespace bloomrf
