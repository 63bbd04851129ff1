// Turning a status into the exception that cxx hands to Rust as an error.

#pragma once

#include <stdexcept>

#include "rocksdb/status.h"
#include "versions.h"

namespace bloomrf {

inline void Check(const rdb::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

}  // namespace bloomrf
