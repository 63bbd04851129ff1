// A few freed blocks of one size for each thread, so that a steady scan allocates none.

#pragma once

#include <cstddef>
#include <new>

namespace bloomrf {

template <size_t kBytes>
class Recycler {
 public:
  static void* Take() {
    return shelf_.count == 0 ? ::operator new(kBytes) : shelf_.blocks[--shelf_.count];
  }

  static void Give(void* block) {
    thread_local Sweeper sweeper;
    if (shelf_.closed || shelf_.count == kCapacity) {
      ::operator delete(block);
    } else {
      shelf_.blocks[shelf_.count++] = block;
    }
  }

 private:
  static constexpr size_t kCapacity = 16;

  // It has no destructor, so it can still be used by those of other thread-local objects.
  struct Shelf {
    void* blocks[kCapacity];
    size_t count;
    bool closed;
  };

  struct Sweeper {
    ~Sweeper() {
      shelf_.closed = true;
      while (shelf_.count > 0) ::operator delete(shelf_.blocks[--shelf_.count]);
    }
  };

  static inline thread_local Shelf shelf_{};
};

}  // namespace bloomrf
