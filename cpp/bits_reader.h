// Reading filter blocks, and the route by which a seek reaches them.

#pragma once

#include <optional>

#include "core.h"
#include "tally.h"

namespace bloomrf {

// A seek on its way through RocksDB's filter-block code, which only knows of keys.
//
// Any byte string may be a user's key, so the question is marked out of band: it is the one key
// whose address the asking thread has noted. The answer comes back in the question too, so that
// a reader which takes it for a key cannot cause a skip.
class Question {
 public:
  explicit Question(const ffi::RawSeek& seek);
  ~Question();
  Question(const Question&) = delete;
  Question& operator=(const Question&) = delete;

  // The key that stands for this question.
  rdb::Slice AsKey() const { return {reinterpret_cast<const char*>(this), 1}; }

  // The question that `key` stands for, if it stands for one.
  static Question* Behind(const rdb::Slice& key);

  const ffi::RawSeek& seek() const { return seek_; }

  // Nothing if no block of ours was reached.
  std::optional<ffi::Stand> stand;
  // The block is a built-in filter.
  bool foreign = false;
  // The block that answered. It lives only as long as RocksDB keeps that block.
  const ffi::BlockReader* answered_by = nullptr;

 private:
  const ffi::RawSeek& seek_;
};

inline ffi::Stand StandOf(ffi::Verdict verdict) { return {verdict, {}, 0}; }

inline bool HasPlaceholder(ffi::Verdict verdict) {
  return verdict == ffi::Verdict::Deferred || verdict == ffi::Verdict::Resting;
}

inline bool IsSkip(ffi::Verdict verdict) {
  return verdict == ffi::Verdict::Empty || verdict == ffi::Verdict::OutOfBound ||
         verdict == ffi::Verdict::Resting;
}

// A reader that borrows `contents`, which may be our block or a built-in filter.
rdb::FilterBitsReader* NewBitsReader(const rdb::Slice& contents, Tally& tally);

}  // namespace bloomrf
