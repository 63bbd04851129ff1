// The filters of the overlapping files under one merging iterator.
//
// A seek comes to these files one after another, with one range. Judging them all, or prefetching
// for them all, when it comes to the first lets their cache misses overlap.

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
  // filter has to be looked up in the block cache gets no seat. Nor does a small one
  // in a scan with no bound.
  static Seat Join(const FileFilter& file, bool has_bound, rdb::Arena& arena) {
    const bool gains = has_bound ? file.resident() != nullptr : file.has_large_filter();
    return gains ? FindSeat(file, arena) : Seat();
  }

  // For the first of the files, starts loading what the answers of all will read.
  void Prefetch(uint8_t place, const rdb::Slice& target, ReadKind kind);

  // Whether the range of `seek` is empty in the file at `place`, if that is known. With
  // `is_for_all` the same seek will come to the later files too.
  ffi::Emptiness Judge(uint8_t place, const ffi::RawSeek& seek, bool is_for_all);

  // Each member calls this as it is destroyed, since its file may then go too.
  void Leave();

 private:
  static constexpr size_t kSeats = 32;

  // The group that a thread is filling. Its members may be destroyed on any other thread.
  using Filling = std::atomic<Siblings*>;

  Siblings(const rdb::Arena& arena, std::shared_ptr<Filling> filling);
  static Seat FindSeat(const FileFilter& file, rdb::Arena& arena);
  void Close();
  bool HasJudged(const ffi::RawSeek& seek) const;
  // Judges the file at `first`, and the later ones that the seek will ask.
  void JudgeFrom(uint8_t first, const ffi::RawSeek& seek);

  // Kept outside the group: a thread must not touch a group before it knows that it is its own.
  static thread_local const rdb::Arena* filling_arena_;

  std::shared_ptr<Filling> filling_;
  size_t count_ = 0;
  // The seek that the answers are for, if there are any. Its ends are copies, in `ends_`.
  std::optional<ffi::RawSeek> judged_;
  std::array<const FileFilter*, kSeats> files_;
  std::array<ffi::Emptiness, kSeats> answers_;
  std::array<uint8_t, 256> ends_;
};

}  // namespace bloomrf
