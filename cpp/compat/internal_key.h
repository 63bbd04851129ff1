// Internal keys, which table iterators take and give: a user key, which ends in its timestamp if
// the column family has those, and then a sequence number and a type.

#pragma once

#include "db/dbformat.h"
#include "version.h"

namespace bloomrf::compat {

// That of a seek's target, which sorts before every version of its user key.
constexpr SequenceNumber kSeekSequence = kMaxSequenceNumber;
// No snapshot sees this one either. Debug builds assert that no entry has the highest.
constexpr SequenceNumber kPlaceholderSequence = kMaxSequenceNumber - 1;

inline Slice UserKeyOf(const Slice& key) { return ExtractUserKey(key); }
inline SequenceNumber SequenceOf(const Slice& key) { return ExtractInternalKeyFooter(key) >> 8; }

// Holds an internal key, with no allocation if it is short.
class KeyBuffer {
 public:
  Slice get() const { return key_.GetInternalKey(); }
  Slice Copy(const Slice& key) { return key_.SetInternalKey(key); }

  // `bare` gets the highest timestamp of `timestamp_size` bytes.
  void Set(const Slice& bare, size_t timestamp_size, SequenceNumber sequence) {
    if (timestamp_size > 0) return SetStamped(bare, timestamp_size, sequence);
    key_.SetInternalKey(bare, sequence, kTypeValue);
  }

 private:
  [[gnu::noinline]] void SetStamped(const Slice& bare, size_t size, SequenceNumber sequence) {
    key_.SetInternalKey(bare.ToString().append(size, '\xff'), sequence, kTypeValue);
  }

  IterKey key_;
};

}  // namespace bloomrf::compat
