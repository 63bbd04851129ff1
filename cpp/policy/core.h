// The Rust core, and conversions to and from its types. No std::string crosses the bridge, so one
// build of the core serves a RocksDB of either string ABI.

#pragma once

#include "../compat/version.h"
#include "bloomrf/src/rocksdb/bridge.rs.h"
#include "rocksdb/table_properties.h"
#include "rust/cxx.h"

namespace bloomrf {

inline ffi::RawKey Raw(const Slice& slice) {
  return {reinterpret_cast<const uint8_t*>(slice.data()), slice.size()};
}
inline rust::Slice<const uint8_t> Bytes(const Slice& slice) {
  return {Raw(slice).data, slice.size()};
}
inline Slice SliceOf(const ffi::RawKey& key) {
  return {reinterpret_cast<const char*>(key.data), key.len};
}
inline std::string TextOf(const auto& of_rust) { return {of_rust.begin(), of_rust.end()}; }

inline bool HasExtractor(const rdb::TableProperties& file) {
  return !file.prefix_extractor_name.empty() && file.prefix_extractor_name != "nullptr";
}

}  // namespace bloomrf
