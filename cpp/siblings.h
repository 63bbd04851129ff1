// The filters of the overlapping files under one merging iterator.
//
// A seek comes to these files one after another, with one range. Judging them all when it comes
// to the first lets their cache misses overlap.

#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <optional>

#include "file_filter.h"
#include "memory/arena.h"

namespace bloomrf {

// It lives in the arena of its members' iterators, and is only ever used by their user.
class Siblings {
 public:
  struct Seat {
    Siblings* group = nullptr;
    uint8_t place = 0;
  };

  // Seats `file` with the files whose iterators this thread has just made in `arena`. A file whose
  // filter has to be looked up in the block cache gets no seat.
  static Seat Join(const FileFilter& file, rdb::Arena& arena);

  // The verdict on `range` of the file at `place`, unless that file has to be asked by itself.
  std::optional<Outcome> Judge(uint8_t place, const Range& range);

  // Each member calls this as it is destroyed, since its file may then go too.
  void Leave();

 private:
  static constexpr size_t kSeats = 32;

  // The group that a thread is filling. Its members may be destroyed on any other thread.
  using Filling = std::atomic<Siblings*>;

  Siblings(const rdb::Arena& arena, std::shared_ptr<Filling> filling);
  void Close();

  // Kept outside the group: a thread must not touch a group before it knows that it is its own.
  static thread_local const rdb::Arena* filling_arena_;

  std::shared_ptr<Filling> filling_;
  size_t count_ = 0;
  // The range that the verdicts are for, if there are any. Its ends are copies, in `ends_`.
  std::optional<Range> judged_;
  std::array<ffi::Asked, kSeats> files_;
  std::array<char, 256> ends_;
};

}  // namespace bloomrf
