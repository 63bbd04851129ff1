// Turning a status into the exception that cxx hands to Rust as an error.

#pragma once

#include <stdexcept>

#include "version.h"

namespace bloomrf {

inline void Check(const Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

}  // namespace bloomrf
