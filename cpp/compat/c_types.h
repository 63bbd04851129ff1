// The C API's types, which its header leaves opaque. These are their definitions in db/c.cc, which
// `scripts/check-headers` compares them with.

#pragma once

#include "rocksdb/db.h"
#include "version.h"

struct rocksdb_column_family_handle_t {
  ROCKSDB_NAMESPACE::ColumnFamilyHandle* rep;
#if BLOOMRF_ROCKSDB >= 908
  bool immortal;
#endif
};
struct rocksdb_env_t {
  ROCKSDB_NAMESPACE::Env* rep;
  bool is_default;
};
struct rocksdb_options_t {
  ROCKSDB_NAMESPACE::Options rep;
};
struct rocksdb_t {
  ROCKSDB_NAMESPACE::DB* rep;
};
