// Handing a failed allocation of C++ to the `bloomrf` program, which reports it.

#pragma once

#include <new>

#include "rust/cxx.h"

namespace bloomrf::program {

// A failed `new` then calls `stop`, which must not return. It would otherwise throw, and RocksDB's
// threads catch nothing.
inline void on_out_of_memory(rust::Fn<void()> stop) {
  static const rust::Fn<void()> handler = stop;
  std::set_new_handler([] { handler(); });
}

}  // namespace bloomrf::program
