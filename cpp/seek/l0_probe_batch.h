// The filters of the level-0 files under one merging iterator.
//
// A seek comes to these files one after another, with one range. Probing them all, or
// prefetching for them all, when it comes to the first lets their cache misses overlap.

#pragma once

#include <cstring>
#include <span>

#include "../compat/table_iterator.h"
#include "file_filter.h"

namespace bloomrf {

// It lives in the arena of its members' iterators, and is only ever used by their user.
class L0ProbeBatch {
 public:
  struct Member {
    L0ProbeBatch* batch = nullptr;
    uint8_t place = 0;
  };

  // Adds `file` to those whose iterators this thread has just made in the same arena.
  [[gnu::noinline]] static Member Join(const FileFilter& file,
                                       const compat::IteratorArguments& given) {
    // A plain pointer has no destructor, so a scan from another thread-local's destructor is safe.
    thread_local std::shared_ptr<Filling>* filling = nullptr;
    thread_local struct Owner {
      Owner() { filling = new std::shared_ptr<Filling>(std::make_shared<Filling>()); }
      ~Owner() { delete std::exchange(filling, nullptr); }
    } owner;
    if (filling == nullptr) return {};

    // A batch closes before its arena is freed, so an open one at this address is in this arena.
    Filling& own = **filling;
    L0ProbeBatch* batch = own.batch.load(std::memory_order_acquire);
    if (batch == nullptr || own.arena != given.arena || batch->count_ == kMostFiles) {
      batch = new (given.AllocateInArena(sizeof(L0ProbeBatch))) L0ProbeBatch(*filling);
      own.arena = given.arena;
      own.batch.store(batch, std::memory_order_release);
    }
    batch->files_[batch->count_] = &file;
    return {batch, static_cast<uint8_t>(batch->count_++)};
  }

  // Each member calls this as it is destroyed, since its file may then go too.
  void Leave() {
    Close();
    count_ = 0;
  }

  // For the first of the files, starts loading what the probes of all will read.
  void Prefetch(uint8_t place, const Slice& target, ReadKind kind) {
    if (place != 0) return;
    Close();
    for (const FileFilter* file : std::span(files_).first(count_)) {
      if (!file->has_large_filter() || !file->will_probe(kind, /*is_in_level=*/false)) continue;
      // `EmptinessOf` overlaps all other misses of a bounded seek by itself.
      file->resident()->prefetch(Raw(target),
                                 /*is_only_for_groups=*/kind == ReadKind::kBoundedSeek);
    }
  }

  // Whether the range of `seek` is empty in the file at `place`, if that is known. With
  // `is_for_all` the same seek will come to the later files too.
  ffi::Emptiness EmptinessOf(uint8_t place, const ffi::RawSeek& seek, bool is_for_all) {
    if (probed_ && probed_->is_up == seek.is_up && probed_->target_end == seek.target_end &&
        probed_->limit_end == seek.limit_end && Same(probed_->target, seek.target) &&
        Same(probed_->limit, seek.limit)) {
      return answers_[place].emptiness;
    }
    const bool fits = seek.target.len + seek.limit.len <= ends_.size();
    return is_for_all && place + 1u < count_ && fits ? ProbeFrom(place, seek)
                                                     : ffi::Emptiness::Unknown;
  }

 private:
  static constexpr size_t kMostFiles = 32;

  // The batch that a thread is filling. Its members may be destroyed on any other thread, so only
  // `arena` tells the thread whether it may touch the batch.
  struct Filling {
    std::atomic<L0ProbeBatch*> batch = nullptr;
    const void* arena = nullptr;
  };

  explicit L0ProbeBatch(std::shared_ptr<Filling> filling) : filling_(std::move(filling)) {}

  void Close() {
    if (filling_ == nullptr) return;
    L0ProbeBatch* self = this;
    filling_->batch.compare_exchange_strong(self, nullptr, std::memory_order_acq_rel);
    filling_.reset();
  }

  // Most keys are short, and comparing those in place spares each file two calls.
  static bool Same(const ffi::RawKey& a, const ffi::RawKey& b) {
    if (a.len != b.len) return false;
    if (a.len < 8 || a.len > 16) return a.len == 0 || std::memcmp(a.data, b.data, a.len) == 0;
    return std::memcmp(a.data, b.data, 8) == 0 &&
           std::memcmp(a.data + a.len - 8, b.data + a.len - 8, 8) == 0;
  }

  // Probes the file at `first`, and the later ones that the seek is sure to probe.
  [[gnu::noinline]] ffi::Emptiness ProbeFrom(uint8_t first, const ffi::RawSeek& seek) {
    Close();
    uint8_t* middle = std::copy_n(seek.target.data, seek.target.len, ends_.data());
    std::copy_n(seek.limit.data, seek.limit.len, middle);
    probed_ = seek;
    probed_->target.data = ends_.data();
    probed_->limit.data = middle;

    for (size_t at = 0; at < count_; ++at) {
      const bool is_due = at > first && files_[at]->will_probe(ReadKind::kBoundedSeek, false);
      answers_[at].block = at == first || is_due ? files_[at]->resident() : nullptr;
    }
    ffi::probe_all({answers_.data(), count_}, seek);
    return answers_[first].emptiness;
  }

  std::shared_ptr<Filling> filling_;
  size_t count_ = 0;
  // The seek that the answers are for, if there are any. Its ends are copies, in `ends_`.
  std::optional<ffi::RawSeek> probed_;
  std::array<const FileFilter*, kMostFiles> files_;
  std::array<ffi::BatchedFile, kMostFiles> answers_;
  std::array<uint8_t, 256> ends_;
};

}  // namespace bloomrf
