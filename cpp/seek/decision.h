// Whether a seek reads a file, skips it, or defers the read, and why.

#pragma once

#include "../policy/counters.h"
#include "../policy/range_probe.h"

namespace bloomrf {

// What is known of one seek in one file. A fact that an earlier one makes moot may be left unset.
struct SeekFacts {
  // After many entries of one key, a backward scan seeks forward to that key and steps back. If
  // that found nothing the scan would end, so a placeholder must be found as a true key is.
  bool seeks_own_placeholder = false;
  // Why no seek of this scan can use the filter, if none can.
  Counter scan_obstacle = Counter::kNone;
  // The scan keeps to a prefix, and the file has no key with it.
  bool lacks_prefix = false;
  // Why no seek can use this file's filter, if none can.
  Counter file_obstacle = Counter::kNone;

  // RocksDB makes this seek of its own accord, or steps over a placeholder.
  bool is_rocksdbs_own = false;
  // Where the file stood before. A resting placeholder lies beyond the scan's lower bound.
  bool is_on_true_key = false, is_resting = false;
  // RocksDB's own seek or step has come to the placeholder.
  bool reaches_placeholder = false;

  // For the user's seeks: probes of this run pay, or this one is to find out.
  bool is_probe_due = true;
  // The seek goes on from the last one, and the file stands beyond its target already.
  bool is_still_ahead = false;
  // The last few seeks each fell in the block that the file holds.
  bool has_short_hops = false;

  // The filter has been probed, and this is its answer.
  bool has_verdict = false;
  ffi::Verdict verdict = ffi::Verdict::Maybe;
  // The file holds a block, and its level drops an iterator that is merely invalid.
  bool would_lose_block = false;
};

struct Decision {
  // With kProbe there is no decision yet, since that takes the filter's answer.
  enum Action : uint8_t { kRead, kSkip, kDefer, kProbe } action;
  // None where the file has been counted for this scan already.
  Counter reason = Counter::kNone;
  // The file stays where it is.
  bool keeps_position = false;

  bool operator==(const Decision&) const = default;
};

[[gnu::always_inline]] constexpr Decision Decide(const SeekFacts& facts) {
  using enum Decision::Action;
  using enum Counter;
  if (facts.seeks_own_placeholder) return {kDefer, kNone, /*keeps_position=*/true};
  if (facts.scan_obstacle != kNone) return {kRead, facts.scan_obstacle};
  if (facts.lacks_prefix) return {kSkip, skipped};
  if (facts.file_obstacle != kNone) return {kRead, facts.file_obstacle};

  if (facts.is_rocksdbs_own) {
    // RocksDB seeks past a placeholder in a range tombstone, or past many equal ones. If that could
    // put the file on a placeholder again, the scan would creep over the gap.
    if (facts.is_on_true_key) return {kRead, kNone};
    if (facts.reaches_placeholder && facts.is_resting) return {kRead, kNone};
    if (facts.reaches_placeholder) return {kRead, woken};
  } else {
    if (!facts.is_probe_due) return {kRead, unasked};
    if (facts.is_still_ahead && facts.is_on_true_key) return {kRead, unasked, true};
    if (facts.is_still_ahead) return {kDefer, deferred, true};
    if (facts.has_short_hops) return {kRead, unasked};
  }

  if (!facts.has_verdict) return {kProbe};
  switch (facts.verdict) {
    using enum ffi::Verdict;
    // clang-format off
    case Empty: return facts.would_lose_block ? Decision{kRead, passed} : Decision{kSkip, skipped};
    case OutOfBound: case Resting: return {kSkip, skipped};
    case Deferred: return {kDefer, deferred};
    case Maybe: return {kRead, passed};
    case NoBound: return {kRead, no_bound};
    case NoWholeKeys: return {kRead, no_whole_keys};
    case RunsOn: case PartitionEdge: return {kRead, partition_edge};
    case NoFilter: return {kRead, no_filter};
    case ReadMode: return {kRead, read_mode};
    case Unreadable: break;
      // clang-format on
  }
  return {kRead, unreadable};
}

}  // namespace bloomrf
