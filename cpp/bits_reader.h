// Reading filter blocks, and the route by which a range reaches them.

#pragma once

#include <memory>

#include "core.h"
#include "table/block_based/filter_policy_internal.h"
#include "tally.h"

namespace bloomrf {

// The keys from `low` to `high`.
struct Range {
  rdb::Slice low;
  rdb::Slice high;
  ffi::End end;
};

// A range on its way through RocksDB's filter-block code, which only knows of keys.
//
// Any byte string may be a user's key, so the question is marked out of band: it is the one key
// whose address the asking thread has noted. The answer comes back in the question too, so that
// a reader which takes it for a key cannot cause a skip.
class Question {
 public:
  Question(const Range& range, bool partitioned);
  ~Question();
  Question(const Question&) = delete;
  Question& operator=(const Question&) = delete;

  // The key that stands for this question.
  rdb::Slice AsKey() const { return {reinterpret_cast<const char*>(this), 1}; }

  // The question that `key` stands for, if it stands for one.
  static Question* Behind(const rdb::Slice& key);

  const Range& range() const { return range_; }
  bool partitioned() const { return partitioned_; }

  Outcome outcome = Outcome::kNoFilter;
  // The block is a built-in filter.
  bool foreign = false;
  // The block that answered. It lives only as long as RocksDB keeps that block.
  const ffi::BlockReader* answered_by = nullptr;

 private:
  const Range range_;
  const bool partitioned_;
};

inline Outcome OutcomeOf(ffi::Verdict verdict) {
  switch (verdict) {
    case ffi::Verdict::Empty:
      return Outcome::kSkipped;
    case ffi::Verdict::Maybe:
      return Outcome::kPassed;
    case ffi::Verdict::NoWholeKeys:
      return Outcome::kNoWholeKeys;
    case ffi::Verdict::PartitionEdge:
      return Outcome::kPartitionEdge;
    case ffi::Verdict::Unreadable:
      break;
  }
  return Outcome::kUnreadable;
}

inline Outcome Judge(const ffi::BlockReader& block, const Range& range, bool partitioned) {
  return OutcomeOf(block.judge(Raw(range.low), Raw(range.high), range.end, partitioned));
}

// A reader that borrows `contents`, which may be our block or a built-in filter.
rdb::FilterBitsReader* NewBitsReader(const rdb::Slice& contents, Tally& tally);

}  // namespace bloomrf
