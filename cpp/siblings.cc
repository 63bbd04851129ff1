#include "siblings.h"

#include <algorithm>
#include <cstring>
#include <new>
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

Siblings::Seat Siblings::Join(const FileFilter& file, const rdb::ReadOptions& options,
                              rdb::Arena& arena) {
  if (options.iterate_lower_bound == nullptr && options.iterate_upper_bound == nullptr) return {};
  const ffi::BlockReader* block = file.resident();
  if (block == nullptr) return {};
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
  group->files_[group->count_].block = block;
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

ffi::Emptiness Siblings::Judge(uint8_t place, const ffi::RawSeek& seek) {
  if (place == 0 && count_ > 1 && seek.target.len + seek.limit.len <= ends_.size()) {
    Close();
    uint8_t* middle = std::copy_n(seek.target.data, seek.target.len, ends_.data());
    std::copy_n(seek.limit.data, seek.limit.len, middle);
    judged_ = seek;
    judged_->target.data = ends_.data();
    judged_->limit.data = middle;
    ffi::judge_all({files_.data(), count_}, seek);
  } else if (!judged_ || judged_->is_up != seek.is_up || judged_->target_end != seek.target_end ||
             judged_->limit_end != seek.limit_end || !Same(judged_->target, seek.target) ||
             !Same(judged_->limit, seek.limit)) {
    return ffi::Emptiness::Unknown;
  }
  return files_[place].emptiness;
}

}  // namespace bloomrf
