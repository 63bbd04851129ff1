// `Decide`, as a table of facts and decisions.

#include "cpp/seek/decision.h"

#include <vector>

#include "check.h"

namespace {

using bloomrf::Decision, bloomrf::SeekFacts, bloomrf::ffi::Verdict;
using enum bloomrf::Counter;
using enum Decision::Action;

constexpr bool kStays = true;

struct Row {
  SeekFacts facts;
  Decision decision;
  std::source_location at = std::source_location::current();
};

void CheckAll(const std::vector<Row>& rows) {
  for (const Row& row : rows) Check(Decide(row.facts) == row.decision, "another decision", row.at);
}

void ObstaclesComeBeforeAnyVerdict() {
  CheckAll({
      {{.scan_obstacle = read_mode, .lacks_prefix = true}, {kRead, read_mode}},
      {{.scan_obstacle = unknown_iterator, .has_verdict = true, .verdict = Verdict::Empty},
       {kRead, unknown_iterator}},
      {{.lacks_prefix = true, .file_obstacle = comparator}, {kSkip, skipped}},
      {{.file_obstacle = unreadable, .has_verdict = true, .verdict = Verdict::Empty},
       {kRead, unreadable}},
  });
}

void RocksDbsOwnSeeksCannotCreep() {
  CheckAll({
      {{.is_rocksdbs_own = true,
        .is_on_true_key = true,
        .has_verdict = true,
        .verdict = Verdict::Deferred},
       {kRead, kNone}},
      {{.is_rocksdbs_own = true, .reaches_placeholder = true}, {kRead, woken}},
      {{.is_rocksdbs_own = true, .is_resting = true, .reaches_placeholder = true}, {kRead, kNone}},
      {{.is_rocksdbs_own = true, .is_probe_due = false}, {kProbe}},
      {{.seeks_own_placeholder = true, .is_rocksdbs_own = true}, {kDefer, kNone, kStays}},
  });
}

void TheUsersSeeksProbeOnlyWhereThatPays() {
  CheckAll({
      {{}, {kProbe}},
      {{.is_on_true_key = true}, {kProbe}},
      {{.is_probe_due = false}, {kRead, unasked}},
      {{.has_short_hops = true}, {kRead, unasked}},
      {{.is_still_ahead = true, .has_short_hops = true}, {kDefer, deferred, kStays}},
      {{.is_on_true_key = true, .is_still_ahead = true}, {kRead, unasked, kStays}},
  });
}

void EachVerdictHasItsReason() {
  CheckAll({
      {{.has_verdict = true, .verdict = Verdict::Empty}, {kSkip, skipped}},
      {{.has_verdict = true, .verdict = Verdict::Empty, .would_lose_block = true}, {kRead, passed}},
      {{.has_verdict = true, .verdict = Verdict::OutOfBound, .would_lose_block = true},
       {kSkip, skipped}},
      {{.has_verdict = true, .verdict = Verdict::Resting}, {kSkip, skipped}},
      {{.has_verdict = true, .verdict = Verdict::Deferred}, {kDefer, deferred}},
      {{.has_verdict = true, .verdict = Verdict::Maybe}, {kRead, passed}},
      {{.has_verdict = true, .verdict = Verdict::NoBound}, {kRead, no_bound}},
      {{.has_verdict = true, .verdict = Verdict::NoWholeKeys}, {kRead, no_whole_keys}},
      {{.has_verdict = true, .verdict = Verdict::RunsOn}, {kRead, partition_edge}},
      {{.has_verdict = true, .verdict = Verdict::PartitionEdge}, {kRead, partition_edge}},
      {{.has_verdict = true, .verdict = Verdict::NoFilter}, {kRead, no_filter}},
      {{.has_verdict = true, .verdict = Verdict::ReadMode}, {kRead, read_mode}},
      {{.has_verdict = true, .verdict = Verdict::Unreadable}, {kRead, unreadable}},
      {{.has_verdict = true, .verdict = static_cast<Verdict>(200)}, {kRead, unreadable}},
  });
}

}  // namespace

int main() {
  return RunAll({
      {"obstacles come before any verdict", ObstaclesComeBeforeAnyVerdict},
      {"RocksDB's own seeks cannot creep", RocksDbsOwnSeeksCannotCreep},
      {"the user's seeks probe only where that pays", TheUsersSeeksProbeOnlyWhereThatPays},
      {"each verdict has its reason", EachVerdictHasItsReason},
  });
}
