#include "siblings.h"

#include <algorithm>
#include <cstring>
#include <new>
#include <span>
#include <utility>

namespace bloomrf {
namespace {

// Most keys are short, and comparing those in place spares each file two calls.
bool Same(const ffi::RawKey& one, const ffi::RawKey& other) {
  const rdb::Slice a = SliceOf(one), b = SliceOf(other);
  const size_t size = a.size();
  if (size != b.size() || size < 8 || size > 16) return size == b.size() && (size == 0 || a == b);
  return std::memcmp(a.data(), b.data(), 8) == 0 &&
         std::memcmp(a.data() + size - 8, b.data() + size - 8, 8) == 0;
}

}  // namespace

thread_local const rdb::Arena* Siblings::filling_arena_ = nullptr;

Siblings::Siblings(const rdb::Arena& arena, std::shared_ptr<Filling> filling)
    : filling_(std::move(filling)) {
  filling_arena_ = &arena;
  filling_->store(this, std::memory_order_release);
}

Siblings::Seat Siblings::FindSeat(const FileFilter& file, rdb::Arena& arena) {
  // Plain pointers have no destructor, so a scan from another thread-local's destructor is safe.
  thread_local std::shared_ptr<Filling>* filling = nullptr;
  thread_local struct Owner {
    Owner() { filling = new std::shared_ptr<Filling>(std::make_shared<Filling>(nullptr)); }
    ~Owner() { delete std::exchange(filling, nullptr); }
  } owner;
  if (filling == nullptr) return {};

  // A group closes before its arena is freed, so an open one at this address is in this arena.
  Siblings* group = (*filling)->load(std::memory_order_acquire);
  if (group == nullptr || filling_arena_ != &arena || group->count_ == kSeats) {
    group = new (arena.AllocateAligned(sizeof(Siblings))) Siblings(arena, *filling);
  }
  group->files_[group->count_] = &file;
  return {group, static_cast<uint8_t>(group->count_++)};
}

void Siblings::Close() {
  if (filling_ == nullptr) return;
  Siblings* self = this;
  filling_->compare_exchange_strong(self, nullptr, std::memory_order_acq_rel);
  filling_.reset();
}

void Siblings::Leave() {
  Close();
  count_ = 0;
}

ffi::Emptiness Siblings::Judge(uint8_t place, const ffi::RawSeek& seek, bool is_for_all) {
  if (!HasJudged(seek)) {
    if (!is_for_all || place + 1u >= count_ || seek.target.len + seek.limit.len > ends_.size()) {
      return ffi::Emptiness::Unknown;
    }
    JudgeFrom(place, seek);
  }
  return answers_[place];
}

void Siblings::Prefetch(uint8_t place, const rdb::Slice& target, ReadKind kind) {
  if (place != 0) return;
  Close();
  for (const FileFilter* file : std::span(files_).first(count_)) {
    if (!file->has_large_filter() || !file->is_asked(kind, /*is_in_level=*/false)) continue;
    // `Judge` overlaps all other misses by itself.
    file->resident()->prefetch(Raw(target), /*is_only_for_groups=*/kind == ReadKind::kBoundedSeek);
  }
}

bool Siblings::HasJudged(const ffi::RawSeek& seek) const {
  return judged_ && judged_->is_up == seek.is_up && judged_->target_end == seek.target_end &&
         judged_->limit_end == seek.limit_end && Same(judged_->target, seek.target) &&
         Same(judged_->limit, seek.limit);
}

void Siblings::JudgeFrom(uint8_t first, const ffi::RawSeek& seek) {
  Close();
  uint8_t* middle = std::copy_n(seek.target.data, seek.target.len, ends_.data());
  std::copy_n(seek.limit.data, seek.limit.len, middle);
  judged_ = seek;
  judged_->target.data = ends_.data();
  judged_->limit.data = middle;

  std::array<ffi::Asked, kSeats> asked;
  std::array<uint8_t, kSeats> places;
  size_t count = 0;
  for (uint8_t place = first; place < count_; ++place) {
    if (place != first && !files_[place]->is_asked(ReadKind::kBoundedSeek, /*is_in_level=*/false))
      continue;
    asked[count] = {files_[place]->resident(), ffi::Emptiness::Unknown};
    places[count++] = place;
  }
  ffi::judge_all({asked.data(), count}, seek);
  answers_.fill(ffi::Emptiness::Unknown);
  for (size_t at = 0; at < count; ++at) answers_[places[at]] = asked[at].emptiness;
}

}  // namespace bloomrf
