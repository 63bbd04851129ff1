// MultiScans, in each supported version's own form.

#pragma once

#include <string>
#include <vector>

#include "versions.h"

#if BLOOMRF_HAS_MULTI_SCAN

#if BLOOMRF_ROCKSDB >= 1006
using PreparedScans = ROCKSDB_NAMESPACE::MultiScanArgs;
#else
using PreparedScans = std::vector<ROCKSDB_NAMESPACE::ScanOptions>;
#endif

#if BLOOMRF_ROCKSDB >= 1004
using ScanError = ROCKSDB_NAMESPACE::MultiScanException;
inline std::string MessageOf(ScanError error) { return error.status().ToString(); }
#else
using ScanError = ROCKSDB_NAMESPACE::Status;
inline std::string MessageOf(const ScanError& error) { return error.ToString(); }
#endif

// One scan for each two of `ends`. They run forward in a version that has no other kind.
template <typename Prepared = PreparedScans>
Prepared Scans(const ROCKSDB_NAMESPACE::Comparator& order, const std::vector<std::string>& ends,
               [[maybe_unused]] bool reverse) {
  if constexpr (requires { Prepared(&order); }) {
    Prepared scans(&order);
    for (size_t at = 0; at + 1 < ends.size(); at += 2) scans.insert(ends[at], ends[at + 1]);
    if constexpr (requires { scans.reverse; }) scans.reverse = reverse;
    return scans;
  } else {
    Prepared scans;
    for (size_t at = 0; at + 1 < ends.size(); at += 2) scans.emplace_back(ends[at], ends[at + 1]);
    return scans;
  }
}

// One scan from `start` on, in byte order.
template <typename Prepared = PreparedScans>
Prepared OpenScan(const ROCKSDB_NAMESPACE::Slice& start) {
  Prepared scans = Scans<Prepared>(*ROCKSDB_NAMESPACE::BytewiseComparator(), {}, /*reverse=*/false);
  if constexpr (requires { scans.insert(start); }) {
    scans.insert(start);
  } else {
    scans.emplace_back(start);
  }
  return scans;
}

#endif
