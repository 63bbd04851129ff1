// The Rust core, and conversions to and from its types.

#pragma once

#include <cstdint>

#include "bloomrf/src/rocksdb/bridge.rs.h"
#include "rocksdb/slice.h"
#include "rust/cxx.h"
#include "versions.h"

namespace bloomrf {

inline rust::Slice<const uint8_t> Bytes(const rdb::Slice& slice) {
  return {reinterpret_cast<const uint8_t*>(slice.data()), slice.size()};
}

inline ffi::RawKey Raw(const rdb::Slice& slice) {
  return {reinterpret_cast<const uint8_t*>(slice.data()), slice.size()};
}

inline rdb::Slice SliceOf(const ffi::RawKey& key) {
  return {reinterpret_cast<const char*>(key.data), key.len};
}

}  // namespace bloomrf
