// Whether asking a filter pays.
//
// An answer takes time, and saves time only if the file then stays unread. So each sorted run keeps
// an account for each kind of read. An answer is charged to it, and a spared read is credited at
// what reads of that run have lately cost. While the account is empty the run's files are read
// unasked, but for a few reads that ask on trust. One of those that pays brings asking back at
// once.
//
// Threads share the accounts without locks, so an update can be lost. That only shifts the moment
// at which asking stops or starts. A well-filled account and an empty one are written only by a
// sample of the reads, so that threads seldom contend.

#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

#include "rocksdb/iostats_context.h"
#include "versions.h"

namespace bloomrf {

// Times, in sixteenths of an answer's. They are fixed so that the same reads always make the same
// choices. Each is at the low end of what reads take, which errs towards not asking.
namespace price {
constexpr int32_t kAnswer = 16;
// Asking so pays wherever it spares 4 files in 9, and thus wherever it spares most.
constexpr int32_t kCachedBlock = 36;
constexpr int32_t kBufferedRead = 8 * kAnswer;
constexpr int32_t kDirectRead = 256 * kAnswer;
}  // namespace price

// A number from 0 to `most`, which is written only when it changes.
class Clamped {
 public:
  explicit Clamped(int32_t start) : value_(start) {}

  int32_t get() const { return value_.load(std::memory_order_relaxed); }
  void Add(int32_t change, int32_t most) {
    const int32_t before = get(), after = std::clamp(before + change, 0, most);
    if (after != before) value_.store(after, std::memory_order_relaxed);
  }

 private:
  std::atomic<int32_t> value_;
};

struct Account {
  // Above this balance only samples count, so a run that has long paid is given up slowly.
  static constexpr int32_t kTrusted = 16 * price::kAnswer;
  // Room for the credit of three spared reads more.
  static constexpr int32_t Most(int32_t credit) { return kTrusted + 3 * credit; }

  Clamped balance{Most(price::kCachedBlock)};
  // The recent mean price of a read of the run.
  Clamped price{price::kCachedBlock};
};

// Whether asking spares most of a column family's files, by a sample of its seeks. If it does, the
// scans can afford to ask also those runs that are seldom spared.
class Majority {
 public:
  bool is_spared() const { return votes_.get() > kHalf; }
  void Vote(bool is_spared) {
    votes_.Add((is_spared ? price::kCachedBlock : 0) - price::kAnswer, 2 * kHalf);
  }

 private:
  // Where 2 files in 7 are spared, chance carries the vote about 3% of the time.
  static constexpr int32_t kHalf = 6 * price::kAnswer;

  Clamped votes_{2 * kHalf};
};

// One kind can pay on a run where another does not. The last two are the steps of a get.
enum class ReadKind : uint8_t { kOpenSeek, kBoundedSeek, kScreen, kConfirm };

template <typename T>
struct ByKind {
  T& operator[](ReadKind kind) { return each[static_cast<size_t>(kind)]; }
  const T& operator[](ReadKind kind) const { return each[static_cast<size_t>(kind)]; }
  std::array<T, 4> each;
};

// What the files of one column family share. The files of a level have one account, since each
// alone is read too seldom to follow a change of workload.
struct Ledger {
  // That of the column family which has these options. It lasts while one of its files is open.
  static std::shared_ptr<Ledger> Of(const rdb::ImmutableOptions& family);

  ByKind<Account>& OfLevel(int level) {
    return levels[static_cast<size_t>(std::clamp<int>(level, 0, levels.size() - 1))];
  }

  // One of its files has opened with a user-defined index. SetOptions can add one at any time.
  std::atomic<bool> has_users_index = false;
  ByKind<Majority> majority;
  std::array<ByKind<Account>, 8> levels;
};

// Prices the read of a file that happens during its life.
class Meter {
 public:
  Meter(Account& account, bool is_direct)
      : account_(account), is_direct_(is_direct), bytes_(BytesRead()) {}
  Meter(const Meter&) = delete;
  Meter& operator=(const Meter&) = delete;

  ~Meter() {
    const int32_t of_miss = is_direct_ ? price::kDirectRead : price::kBufferedRead;
    const int32_t paid = BytesRead() == bytes_ && !is_pending_ ? price::kCachedBlock : of_miss;
    // The mean moves an eighth of the way, rounded down.
    account_.price.Add((paid - account_.price.get()) >> 3, price::kDirectRead);
  }

  // An asynchronous read has begun, whose bytes are counted only later.
  void NotePendingRead() { is_pending_ = true; }

 private:
  static uint64_t BytesRead() { return rdb::get_iostats_context()->bytes_read; }

  Account& account_;
  const bool is_direct_;
  const uint64_t bytes_;
  bool is_pending_ = false;
};

// One asking of a filter, from the choice to ask until it is known whether the file was spared.
class Bet {
 public:
  enum Stake {
    // A spared read is worth its price.
    kPlain,
    // It is worth several times that.
    kGenerous,
    // The same, and the reads also ask on trust so many times as often.
    kEager,
  };

  // Whether the next bet would not be placed. If so, it is passed over.
  static bool Declines(const Account& account, Stake stake) {
    const int32_t odds = account.price.get() * (stake == kEager ? kGenerosity : 1);
    if (account.balance.get() > 0 || Lot() < odds) return false;
    DrawAnew();
    return true;
  }

  // Whether to ask. `majority`, if there is one, gets the vote of a sample.
  bool Place(Account& account, Stake stake, Majority* majority) {
    if (Declines(account, stake)) return false;
    const int32_t lot = Lot();
    DrawAnew();
    is_sample_ = lot < 2 * price::kCachedBlock;
    if (is_sample_ || account.balance.get() < Account::kTrusted) {
      account_ = &account;
      // Only the lots on which every run asks make a fair vote.
      majority_ = lot < price::kCachedBlock ? majority : nullptr;
      credit_ = account.price.get() * (stake == kPlain ? 1 : kGenerosity);
    }
    return true;
  }

  bool is_open() const { return account_ != nullptr; }

  // The account that a read of the file should now be priced for, if any.
  Account* sampled() const { return is_sample_ ? account_ : nullptr; }

  // Does nothing if no bet is open.
  void Settle(bool is_spared) {
    if (account_ == nullptr) return;
    std::exchange(account_, nullptr)
        ->balance.Add((is_spared ? credit_ : 0) - price::kAnswer, Account::Most(credit_));
    if (majority_ != nullptr) majority_->Vote(is_spared);
  }

  // The filter was not asked after all.
  void CallOff() { account_ = nullptr; }

 private:
  // A run in memory is then asked if that spares it one time in 18, which gives back at most about
  // 5% of its blocks.
  static constexpr int32_t kGenerosity = 8;

  // From 0 to 4,095. A read asks on trust if its lot is below its price, so such answers take
  // 1/256 of the time of the reads. Steps of the golden ratio leave no long stretch without a low
  // lot.
  static int32_t Lot() { return static_cast<int32_t>(lots_ >> 20); }
  static void DrawAnew() { lots_ += 0x9e3779b9; }
  static inline thread_local uint32_t lots_ = 0;

  Account* account_ = nullptr;
  Majority* majority_ = nullptr;
  int32_t credit_ = 0;
  bool is_sample_ = false;
};

}  // namespace bloomrf
