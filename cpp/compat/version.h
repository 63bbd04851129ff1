// The versions of RocksDB that the plugin supports. It subclasses RocksDB's internal classes, which
// change between minor versions. CONTRIBUTING.md has the steps for adding one.

#pragma once

#include "rocksdb/version.h"

#define BLOOMRF_ROCKSDB (ROCKSDB_MAJOR * 100 + ROCKSDB_MINOR)
#define BLOOMRF_SUPPORTS(v)                                                                \
  (v == 810 || v == 908 || v == 909 || v == 1001 || v == 1004 || v == 1006 || v == 1010 || \
   v == 1100 || v == 1108 || v == 1112)
// Flink 1.20 has RocksDB 6.20. Only a companion is built for it, which defines BLOOMRF_FOR_JAVA.
#if !BLOOMRF_SUPPORTS(BLOOMRF_ROCKSDB) && !(BLOOMRF_ROCKSDB == 620 && defined(BLOOMRF_FOR_JAVA))
#error "bloomRF supports RocksDB 8.10, 9.8, 9.9, 10.1, 10.4, 10.6, 10.10, 11.0, 11.8 and 11.12 only"
#endif

// That library does not export what sets up a thread's perf context, and its Java cannot read one.
#if BLOOMRF_ROCKSDB == 620
#define NPERF_CONTEXT
#endif

// Whether a scan can turn a run of deletions into a range tombstone.
#define BLOOMRF_CONVERTS_TOMBSTONES (BLOOMRF_ROCKSDB >= 1108)

// Whether an option string, such as those of an OPTIONS file, can name a filter policy of ours.
#define BLOOMRF_HAS_OPTION_STRINGS (BLOOMRF_ROCKSDB >= 810)

// Some headers of RocksDB 8.10 use its integer types without including it.
#include <cstdint>

#include "rocksdb/options.h"
#include "type_info.h"
// The class of a block cache, which RocksDB 6.20 has in the headers above.
#if BLOOMRF_ROCKSDB >= 810
#include "rocksdb/advanced_cache.h"
#endif

namespace bloomrf {

namespace rdb = ROCKSDB_NAMESPACE;
using rdb::ReadOptions, rdb::Slice, rdb::SliceTransform, rdb::Status;

namespace compat {

using namespace ROCKSDB_NAMESPACE;

// `version` is 100 times the major version, plus the minor one.
inline bool is_supported(uint32_t version) { return BLOOMRF_SUPPORTS(version); }

#if BLOOMRF_ROCKSDB >= 810
inline bool IsAsync(const ReadOptions& options) { return options.async_io; }
#else
inline bool IsAsync(const ReadOptions&) { return false; }
#endif

}  // namespace compat
}  // namespace bloomrf
