// What the tests need to know of the differences between RocksDB's versions.

#pragma once

#include <memory>

#include "cpp/compat/version.h"
#include "rocksdb/db.h"

// The last argument of DB::Open and its kin, which fills `db` by the end of the expression.
#if BLOOMRF_ROCKSDB >= 1001
inline auto* Into(std::unique_ptr<ROCKSDB_NAMESPACE::DB>& db) { return &db; }
#else
struct Into {
  explicit Into(std::unique_ptr<ROCKSDB_NAMESPACE::DB>& owner) : db(owner) {}
  ~Into() { db.reset(opened); }
  operator ROCKSDB_NAMESPACE::DB**() { return &opened; }

  std::unique_ptr<ROCKSDB_NAMESPACE::DB>& db;
  ROCKSDB_NAMESPACE::DB* opened = nullptr;
};
#endif

#define BLOOMRF_HAS_MULTI_SCAN (BLOOMRF_ROCKSDB >= 1001)

// RocksDB 8.10 lacks `prefix_seek_opt_in_only`, `decouple_partitioned_filters`, timed puts, and
// the trimming of read-ahead to a prefix.
constexpr bool kIsVersion8 = BLOOMRF_ROCKSDB < 900;
