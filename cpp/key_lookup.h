// A get or a multi-get in one file.
//
// A key is first screened by the point layer, which is about as quick and as accurate as a Bloom
// filter. The other layers then confirm it, and reject most absent keys that have come so far. For
// a stored key both steps are wasted time, so each is taken only while it pays.

#pragma once

#include <optional>
#include <span>
#include <utility>

#include "core.h"
#include "payoff.h"

namespace bloomrf {

// RocksDB stands between the table and its filter block, so the block finds this by the thread.
// RocksDB's coroutines may change threads, so they open none, and ask every layer.
class KeyLookup {
 public:
  // With no accounts, every layer is always asked.
  KeyLookup(ByKind<Account>* accounts, bool is_direct)
      : accounts_(accounts), outer_(std::exchange(open_, this)), is_direct_(is_direct) {
    // A screen is much cheaper than the answer to a seek, and a run that goes without one reads
    // more blocks than under the Bloom filter.
    asks_ = accounts == nullptr ||
            screen_bet_.Place((*accounts)[ReadKind::kScreen], Bet::kEager, nullptr);
  }
  ~KeyLookup() { open_ = outer_; }
  KeyLookup(const KeyLookup&) = delete;
  KeyLookup& operator=(const KeyLookup&) = delete;

  // Whether the filter is to be asked at all.
  bool asks() const { return asks_; }

  // Asks ahead of RocksDB, which then need not have the block asked again.
  bool MayMatch(const ffi::BlockReader& block, const ffi::RawKey& key) {
    if (!Conclude(block, key, block.screen(key))) return false;
    passed_ = &block;
    return true;
  }

  // What `block` is to answer when RocksDB asks it for a key.
  static bool Answer(const ffi::BlockReader& block, const ffi::RawKey& key) {
    if (open_ != nullptr && open_->passed_ == &block) return true;
    const ffi::Screening screening = block.screen(key);
    return open_ != nullptr ? open_->Conclude(block, key, screening)
                            : AskEveryLayer(block, key, screening);
  }

  // The same for the keys of a multi-get, after `block` has screened them.
  static void AnswerAll(const ffi::BlockReader& block, std::span<const ffi::RawKey> keys,
                        const ffi::Screening* screenings, bool* may_match) {
    KeyLookup* const lookup = open_;
    const bool has_bet = lookup != nullptr && lookup->screen_bet_.is_open();
    for (size_t i = 0; i < keys.size(); ++i) {
      if (screenings[i] == ffi::Screening::Absent && !has_bet) {
        may_match[i] = false;
      } else {
        may_match[i] = lookup != nullptr ? lookup->Conclude(block, keys[i], screenings[i])
                                         : AskEveryLayer(block, keys[i], screenings[i]);
      }
    }
  }

 private:
  static bool AskEveryLayer(const ffi::BlockReader& block, const ffi::RawKey& key,
                            ffi::Screening screening) {
    return screening == ffi::Screening::Final ||
           (screening != ffi::Screening::Absent && block.confirm(key));
  }

  // The answer for a key, after `block` has screened it.
  bool Conclude(const ffi::BlockReader& block, const ffi::RawKey& key, ffi::Screening screening) {
    if (accounts_ == nullptr) return AskEveryLayer(block, key, screening);
    const bool may_match = screening == ffi::Screening::Final ||
                           (screening != ffi::Screening::Absent && Confirm(block, key, screening));
    Settle(screen_bet_, may_match, screen_meter_);
    return may_match;
  }

  bool Confirm(const ffi::BlockReader& block, const ffi::RawKey& key, ffi::Screening screening) {
    // A blunt screen alone would read more blocks than the Bloom filter.
    const Bet::Stake stake = screening == ffi::Screening::Blunt ? Bet::kGenerous : Bet::kPlain;
    Bet bet;
    if (!bet.Place((*accounts_)[ReadKind::kConfirm], stake, nullptr)) return true;
    const bool may_match = block.confirm(key);
    Settle(bet, may_match, confirm_meter_);
    return may_match;
  }

  // It takes a copy, since one bet on the screen serves each key of a multi-get.
  void Settle(Bet bet, bool may_match, std::optional<Meter>& meter) const {
    if (may_match && bet.sampled() != nullptr && !meter) meter.emplace(*bet.sampled(), is_direct_);
    bet.Settle(/*is_spared=*/!may_match);
  }

  static inline thread_local KeyLookup* open_ = nullptr;

  ByKind<Account>* const accounts_;
  KeyLookup* const outer_;
  const bool is_direct_;
  bool asks_;
  const ffi::BlockReader* passed_ = nullptr;
  Bet screen_bet_;
  std::optional<Meter> screen_meter_, confirm_meter_;
};

}  // namespace bloomrf
