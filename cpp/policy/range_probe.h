// The route by which a seek reaches a filter block, through RocksDB's code that knows only keys.

#pragma once

#include <optional>

#include "core.h"

namespace bloomrf {

inline bool HasPlaceholder(ffi::Verdict verdict) {
  return verdict == ffi::Verdict::Deferred || verdict == ffi::Verdict::Resting;
}

// Whether the file has no key in the range.
inline bool IsSkip(ffi::Verdict verdict) {
  using enum ffi::Verdict;
  return verdict == Empty || verdict == OutOfBound || verdict == Resting;
}

// Any byte string may be a user's key, so a probe is marked out of band: it is the one key whose
// address the probing thread has noted. The result comes back in the probe too, so that a reader
// which takes it for a key cannot cause a skip.
class RangeProbe {
 public:
  explicit RangeProbe(const ffi::RawSeek& of) : seek(of) { running_ = this; }
  ~RangeProbe() { running_ = nullptr; }
  RangeProbe(const RangeProbe&) = delete;

  Slice AsKey() const { return {reinterpret_cast<const char*>(this), 1}; }

  // The probe that `key` stands for, if it stands for one.
  static RangeProbe* Behind(const Slice& key) {
    return key.data() == reinterpret_cast<const char*>(running_) ? running_ : nullptr;
  }

  const ffi::RawSeek& seek;
  // Nothing if no block of ours was reached.
  std::optional<ffi::ProbeResult> result;
  bool met_builtin_filter = false;
  // It lives only as long as RocksDB keeps that block.
  const ffi::BlockReader* answered_by = nullptr;

 private:
  static inline thread_local RangeProbe* running_ = nullptr;
};

}  // namespace bloomrf
