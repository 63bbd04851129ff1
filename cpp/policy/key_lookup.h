// A get or a multi-get in one file.
//
// A key is first screened by the point layer, which is about as quick and as accurate as a Bloom
// filter. The other layers then confirm it, and reject most absent keys that have come so far. For
// a stored key both steps are wasted time, so each is taken only while it pays.

#pragma once

#include <span>

#include "../adaptive/probe_sample.h"
#include "core.h"
#include "rocksdb/iostats_context.h"

namespace bloomrf {

// A read that leaves this as it was has found its blocks in the cache.
inline uint64_t BytesReadByThread() { return rdb::get_iostats_context()->bytes_read; }

// RocksDB passes no context to a filter block, so the block finds the running lookup in a
// thread-local. RocksDB's coroutines may change threads, so they start none, and probe every layer.
class KeyLookup {
  using Block = ffi::BlockReader;
  using enum ffi::Screening;

 public:
  // With no budgets, every layer is always probed.
  KeyLookup(ByKind<ProbeBudget>* budgets, bool is_direct)
      : budgets_(budgets), outer_(std::exchange(running_, this)), is_direct_(is_direct) {
    // A screen is much cheaper than a seek's probe, and a run that goes without one reads more
    // blocks than under the Bloom filter.
    probes_ = !budgets || screen_.Start((*budgets)[ReadKind::kScreen], ProbeSample::kEager);
  }
  ~KeyLookup() {
    running_ = outer_;
    for (const Priced& read : priced_) {
      if (read.budget) read.budget->NoteRead(BytesReadByThread() == read.bytes_before, is_direct_);
    }
  }
  KeyLookup(const KeyLookup&) = delete;

  // Whether the filter is to be probed at all.
  bool probes() const { return probes_; }

  // Probes ahead of RocksDB. If RocksDB then asks the same block, that is answered at once.
  bool MayMatch(const Block& block, const ffi::RawKey& key) {
    if (!Conclude(this, block, key, block.screen(key))) return false;
    passed_ = &block;
    return true;
  }

  // What `block` is to answer when RocksDB asks it for a key.
  static bool Answer(const Block& block, const ffi::RawKey& key) {
    if (running_ != nullptr && running_->passed_ == &block) return true;
    return Conclude(running_, block, key, block.screen(key));
  }

  // The same for the keys of a multi-get, after `block` has screened them.
  static void AnswerAll(const Block& block, std::span<const ffi::RawKey> keys,
                        const ffi::Screening* screenings, bool* may_match) {
    KeyLookup* const lookup = running_;
    const bool counts_absent = lookup != nullptr && lookup->screen_.is_open();
    for (size_t i = 0; i < keys.size(); ++i) {
      may_match[i] = (screenings[i] != Absent || counts_absent) &&
                     Conclude(lookup, block, keys[i], screenings[i]);
    }
  }

 private:
  // The answer for a key that `block` has screened. `lookup` may be null.
  [[gnu::always_inline]] static bool Conclude(KeyLookup* lookup, const Block& block,
                                              const ffi::RawKey& key, ffi::Screening screening) {
    const bool adapts = lookup != nullptr && lookup->budgets_ != nullptr;
    const auto confirm = [&] {
      return adapts ? lookup->Confirm(block, key, screening) : block.confirm(key);
    };
    const bool may_match = screening == Final || (screening != Absent && confirm());
    if (adapts) lookup->Finish(lookup->screen_, may_match, lookup->priced_[0]);
    return may_match;
  }

  [[gnu::noinline]] bool Confirm(const Block& block, const ffi::RawKey& key,
                                 ffi::Screening screening) {
    // A blunt screen alone would read more blocks than the Bloom filter.
    const auto eagerness = screening == Blunt ? ProbeSample::kGenerous : ProbeSample::kPlain;
    ProbeSample sample;
    if (!sample.Start((*budgets_)[ReadKind::kConfirm], eagerness)) return true;
    const bool may_match = block.confirm(key);
    Finish(sample, may_match, priced_[1]);
    return may_match;
  }

  // A budget that is to be told the cost of the read with which this lookup ends.
  struct Priced {
    ProbeBudget* budget = nullptr;
    uint64_t bytes_before = 0;
  };

  // It takes a copy, since one sample of the screen serves each key of a multi-get.
  static void Finish(ProbeSample sample, bool may_match, Priced& priced) {
    ProbeBudget* const budget = sample.budget_awaiting_cost();
    if (may_match && budget != nullptr && !priced.budget) priced = {budget, BytesReadByThread()};
    sample.Finish(/*is_spared=*/!may_match);
  }

  static inline thread_local KeyLookup* running_ = nullptr;

  ByKind<ProbeBudget>* const budgets_;
  KeyLookup* const outer_;
  const bool is_direct_;
  bool probes_;
  const Block* passed_ = nullptr;
  ProbeSample screen_;
  // For the screen, and for the other layers.
  Priced priced_[2];
};

}  // namespace bloomrf
