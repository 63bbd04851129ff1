// A file is read only when the merge needs a row from it. Until then its iterator is invalid, or
// stands on a placeholder: a made-up key between the target and the file's next true one, with a
// sequence number that no snapshot sees. If the placeholder comes to the top of the merge, RocksDB
// steps over it as it does over any write that is too new, and that step is the true seek.
//
// `src/rocksdb/seek.rs` chooses the placeholders. This file knows what RocksDB does with them, and
// keeps the rules that `docs/architecture.md` lists.

#include "skipping_iterator.h"

#include <cstdio>
#include <cstdlib>
#include <new>
#include <string>
#include <utility>

#include "memory/arena.h"
#include "prefix_mode.h"
#include "scan.h"
#include "siblings.h"

namespace bloomrf {
namespace {

// Debug builds assert that no entry has the highest.
constexpr rdb::SequenceNumber kPlaceholderSequence = rdb::kMaxSequenceNumber - 1;

// NDEBUG must be as RocksDB was built, so the differential test has a switch of its own.
#if !defined(NDEBUG) || defined(BLOOMRF_CHECK_RULES)
constexpr bool kChecksRules = true;
#else
constexpr bool kChecksRules = false;
#endif

void AssertRule(int number, bool holds) {
  if (holds) return;
  std::fprintf(stderr, "Assertion failed: a placeholder of bloomRF breaks rule %d\n", number);
  std::abort();
}

rdb::SequenceNumber SequenceOf(const rdb::Slice& key) {
  return rdb::ExtractInternalKeyFooter(key) >> 8;
}

class SkippingIterator final : public rdb::InternalIterator {
 public:
  SkippingIterator(FileFilter& file, const rdb::ReadOptions& options,
                   const rdb::SliceTransform* prefix_extractor, rdb::Arena* arena,
                   bool skip_filters)
      : file_(file),
        options_(options),
        prefix_extractor_(prefix_extractor),
        prefix_mode_(options, prefix_extractor),
        arena_(arena),
        seat_(arena == nullptr ? Siblings::Seat() : Siblings::Join(file, options, *arena)),
        skip_filters_(skip_filters),
        is_plain_(options.tailing) {}

  ~SkippingIterator() override {
    if (seat_.group != nullptr) seat_.group->Leave();
    if (arena_ == nullptr) {
      delete real_;
    } else if (real_ != nullptr) {
      real_->~InternalIteratorBase();
    }
  }

  void Seek(const rdb::Slice& target) override {
    // After many entries of one key, a backward scan seeks forward to that key and steps back. If
    // the seek found nothing the scan would end, so a placeholder must be found as a true key is.
    // The scan stops before it comes to a resting one, which may equal some other target.
    if (state_ == State::kBehind && !is_resting_ && SequenceOf(target) == rdb::kMaxSequenceNumber &&
        rdb::ExtractUserKey(target) == placeholder_.GetUserKey()) {
      return;
    }
    if (MustRead(&target, /*backward=*/false)) Real().Seek(target);
  }
  void SeekForPrev(const rdb::Slice& target) override {
    if (MustRead(&target, /*backward=*/true)) Real().SeekForPrev(target);
  }
  void SeekToFirst() override {
    if (MustRead(nullptr, /*backward=*/false)) Real().SeekToFirst();
  }
  void SeekToLast() override {
    if (MustRead(nullptr, /*backward=*/true)) Real().SeekToLast();
  }

  void Next() override { state_ == State::kReal ? real_->Next() : Step(/*backward=*/false); }
  void Prev() override { state_ == State::kReal ? real_->Prev() : Step(/*backward=*/true); }
  bool NextAndGetResult(rdb::IterateResult* result) override {
    if (state_ == State::kReal) return real_->NextAndGetResult(result);
    Step(/*backward=*/false);
    if (!Valid()) return false;
    result->key = key();
    result->bound_check_result = UpperBoundCheckResult();
    result->value_prepared = false;
    return true;
  }

  bool Valid() const override { return real() ? real_->Valid() : on_placeholder(); }
  rdb::Slice key() const override {
    return real() ? real_->key() : Valid() ? placeholder_.GetInternalKey() : rdb::Slice();
  }
  rdb::Slice user_key() const override {
    return real() ? real_->user_key() : placeholder_.GetUserKey();
  }
  bool PrepareValue() override { return real() ? real_->PrepareValue() : Valid(); }
  // At an address that no row's value has, since a property compares the two.
  rdb::Slice value() const override {
    return real() ? real_->value() : rdb::Slice(reinterpret_cast<const char*>(this), 0);
  }
  uint64_t write_unix_time() const override {
    return real() ? real_->write_unix_time() : InternalIteratorBase::write_unix_time();
  }
  rdb::Status status() const override { return real() ? real_->status() : rdb::Status::OK(); }
  bool MayBeOutOfLowerBound() override { return !real() || real_->MayBeOutOfLowerBound(); }
  // Under kOutOfBound a level keeps this iterator, and with it the block that it has read.
  rdb::IterBoundCheck UpperBoundCheckResult() override {
    if (real()) return real_->UpperBoundCheckResult();
    return state_ == State::kOutOfBound ? rdb::IterBoundCheck::kOutOfBound
                                        : rdb::IterBoundCheck::kUnknown;
  }
  bool IsKeyPinned() const override { return real() && real_->IsKeyPinned(); }
  bool IsValuePinned() const override { return real() && real_->IsValuePinned(); }
  bool IsDeleteRangeSentinelKey() const override {
    return real() && real_->IsDeleteRangeSentinelKey();
  }

  void SetPinnedItersMgr(rdb::PinnedIteratorsManager* manager) override {
    pinned_manager_ = manager;
    scan_ = Scan(manager, file_.comparator());
    if (real_ != nullptr) real_->SetPinnedItersMgr(manager);
  }
  rdb::Status GetProperty(std::string name, std::string* value) override {
    return Real().GetProperty(std::move(name), value);
  }
  void GetReadaheadState(rdb::ReadaheadFileInfo* info) override {
    if (real_ != nullptr) real_->GetReadaheadState(info);
  }
  void SetReadaheadState(rdb::ReadaheadFileInfo* info) override {
    if (options_.adaptive_readahead) Real().SetReadaheadState(info);
  }
  // A MultiScan must see each seek that it prepared for.
  void Prepare(const PreparedScans* scans) override {
    is_plain_ = true;
    Real().Prepare(scans);
  }

 private:
  enum class State : uint8_t {
    kInvalid,
    // Invalid, and no later file of its level has a row for the scan either.
    kOutOfBound,
    kReal,
    // On a placeholder, which a forward or a backward seek has put there.
    kAhead,
    kBehind,
  };

  bool real() const { return state_ == State::kReal; }
  bool on_placeholder() const { return state_ == State::kAhead || state_ == State::kBehind; }
  bool is_in_level() const { return arena_ == nullptr; }
  // Every seek goes to the real iterator, which then asks the prefix filter itself.
  bool is_plain() const { return is_plain_ || !scan_.is_known(); }

  // Puts a seek to the filter. If the file must be read, the caller goes on to do that.
  bool MustRead(const rdb::Slice* target, bool backward) {
    // An asynchronous seek comes twice.
    if (options_.async_io && real() && real_->status().IsTryAgain()) return true;
    const FileFilter::Answer answer = Judge(target, backward);
    file_.Count(answer.outcome);
    if (answer.has_placeholder) {
      file_.MakeKey(answer.placeholder, kPlaceholderSequence, placeholder_);
      state_ = backward ? State::kBehind : State::kAhead;
      is_resting_ = answer.outcome == Outcome::kSkipped;
      if (kChecksRules) CheckRules(target);
    } else if (answer.outcome == Outcome::kSkipped) {
      state_ = answer.ends_level ? State::kOutOfBound : State::kInvalid;
    } else {
      BecomeReal();
    }
    return real();
  }

  void BecomeReal() {
    state_ = State::kReal;
    if (std::exchange(has_earned_, false)) file_.NoteWoken();
  }

  FileFilter::Answer Judge(const rdb::Slice* target, bool backward) {
    if (is_plain()) return {Outcome::kReadMode};
    const bool is_users = target == nullptr || scan_.IsUsersTarget(*target);
    if (is_users) has_earned_ = false;
    if (skip_filters_) return {Outcome::kNoFilter};
    if (target != nullptr && prefix_mode_.Drops(file_, scan_, *target, backward)) {
      return {Outcome::kSkipped};
    }
    if (file_.standing() != Outcome::kPassed) return {file_.standing()};

    // RocksDB answers a placeholder in a range tombstone, or many equal ones, with a seek of its
    // own. If that could put the file on a placeholder again, the scan would creep over the gap.
    if (!is_users && real()) return {Outcome::kAgain};
    if (!is_users && ReachesPlaceholder(*target, backward)) return {Waking()};

    const FileFilter::Answer answer = Ask(target, backward);
    if (is_users && (answer.has_placeholder || answer.outcome == Outcome::kSkipped)) {
      has_earned_ = true;
      file_.NoteSpared();
    }
    return answer;
  }

  FileFilter::Answer Ask(const rdb::Slice* target, bool backward) {
    const PrefixMode::Room room = prefix_mode_.RoomFor(file_, scan_, target, backward);
    ffi::RawSeek seek = Describe(target, backward);
    seek.may_rest = room.has_any && !NeedsTrueKeys();
    seek.may_defer = seek.may_rest && MayDefer(target, backward);
    if (room.prefix) {
      seek.has_prefix = true;
      seek.prefix_len = room.prefix->size();
      seek.ends_with_prefix = room.ends_scan;
    }
    if (seek.limit_end == ffi::End::Unbounded) {
      if (!seek.may_defer) return {target == nullptr ? Outcome::kNoBound : Outcome::kReadMode};
    } else if (seat_.group != nullptr) {
      seek.emptiness = seat_.group->Judge(seat_.place, seek);
    }

    const FileFilter::Answer answer = file_.Ask(seek, options_);
    if (answer.has_placeholder) {
      const bool fits = !room.prefix || prefix_mode_.Fits(answer.placeholder, *room.prefix);
      return fits ? answer : FileFilter::Answer{Outcome::kPassed};
    }
    // The level would drop this iterator, and the next seek would read its block again.
    const bool loses_block = answer.outcome == Outcome::kSkipped && is_in_level() &&
                             real_ != nullptr && !answer.ends_level;
    return loses_block ? FileFilter::Answer{Outcome::kPassed} : answer;
  }

  // The ends and the direction of a seek. The caller may change the bounds between seeks, so each
  // seek reads them anew.
  ffi::RawSeek Describe(const rdb::Slice* target, bool backward) const {
    ffi::RawSeek seek{};
    seek.target_end = seek.limit_end = ffi::End::Unbounded;
    if (target != nullptr) {
      seek.target = Raw(rdb::ExtractUserKeyAndStripTimestamp(*target, file_.timestamp_size()));
      // No true entry has so high a sequence number: such a target is just before its user key.
      const bool is_before = backward && SequenceOf(*target) >= kPlaceholderSequence &&
                             (file_.timestamp_size() == 0 || HasMaxTimestamp(*target));
      seek.target_end = is_before ? ffi::End::Excluded : ffi::End::Included;
    }
    if (const auto* limit =
            backward ? options_.iterate_lower_bound : options_.iterate_upper_bound) {
      seek.limit = Raw(*limit);
      seek.limit_end = backward ? ffi::End::Included : ffi::End::Excluded;
    }
    seek.is_up = backward == file_.is_reversed();
    seek.is_backward = backward;
    seek.is_in_level = is_in_level();
    return seek;
  }

  bool HasMaxTimestamp(const rdb::Slice& target) const {
    return rdb::ExtractTimestampFromKey(target, file_.timestamp_size())
               .ToStringView()
               .find_first_not_of('\xff') == std::string::npos;
  }

  // How far the placeholder lies beyond `target`, as a sign, in the direction that it faces.
  int Lead(const rdb::Slice& target) const {
    const int order = file_.comparator().CompareWithoutTimestamp(placeholder_.GetUserKey(),
                                                                 rdb::ExtractUserKey(target));
    return state_ == State::kBehind ? -order : order;
  }

  // Whether a seek goes on in the direction of the last one, as far as its placeholder or further.
  bool ReachesPlaceholder(const rdb::Slice& target, bool backward) const {
    return state_ == (backward ? State::kBehind : State::kAhead) && Lead(target) <= 0;
  }

  // How it counts that the file stands on a placeholder, and has to be read after all.
  Outcome Waking() const { return is_resting_ ? Outcome::kAgain : Outcome::kWoken; }

  // A scan that writes tombstones overruns a buffer when it swaps a long pinned key for a copied
  // one, and a placeholder is always copied.
  bool NeedsTrueKeys() const { return scan_.writes_tombstones() && options_.pin_data; }

  // A placeholder would count towards `max_skippable_internal_keys`, and a backward scan of all
  // versions would yield it. A hash index can only seek to a prefix.
  bool NeedsTrueKeysInBounds() const {
    return options_.max_skippable_internal_keys > 0 || options_.iter_start_ts != nullptr ||
           (file_.has_hash_index() && prefix_extractor_ != nullptr && !options_.total_order_seek);
  }

  // Whether this seek may leave a placeholder within the bounds.
  bool MayDefer(const rdb::Slice* target, bool backward) const {
    if (NeedsTrueKeysInBounds()) return false;
    // A forward scan ends its tombstone at the last entry that it saw, even one that is too new.
    if (scan_.writes_tombstones() && !backward) return false;
    // A level's iterator comes to a file without a target when it leaves the one beside it, and
    // the placeholder might lie among that one's keys.
    if (target == nullptr) return !is_in_level();
    // RocksDB has sought anew to pass a placeholder. It would do so for each file's in turn.
    return !backward || SequenceOf(*target) != kPlaceholderSequence;
  }

  // Holds the placeholder that a seek has just left to those rules that need no read of the file.
  void CheckRules(const rdb::Slice* target) const {
    const bool backward = state_ == State::kBehind;
    const rdb::Slice key =
        rdb::StripTimestampFromUserKey(placeholder_.GetUserKey(), file_.timestamp_size());
    const rdb::Slice* lower = options_.iterate_lower_bound;
    const bool is_outside =
        backward && lower != nullptr &&
        file_.comparator().CompareWithoutTimestamp(key, false, *lower, false) < 0;
    const PrefixMode::Room room = prefix_mode_.RoomFor(file_, scan_, target, backward);
    AssertRule(1, target == nullptr || Lead(*target) > 0);
    AssertRule(2, !scan_.writes_tombstones() || (backward && !options_.pin_data));
    AssertRule(3, room.has_any && (!room.prefix || (key.starts_with(*room.prefix) &&
                                                    prefix_mode_.Fits(key, *room.prefix))));
    AssertRule(4, is_outside || !NeedsTrueKeysInBounds());
    AssertRule(5, target != nullptr || !is_in_level());
  }

  // A step from a placeholder is a seek to it. One that turns round may be deferred in its turn.
  void Step(bool backward) {
    if (!on_placeholder()) return;
    rdb::IterKey copy;
    const rdb::Slice from = copy.SetInternalKey(placeholder_.GetInternalKey());
    if ((state_ == State::kBehind) == backward) {
      file_.Count(Waking());
      BecomeReal();
    } else if (!MustRead(&from, backward)) {
      return;
    }
    if (backward) return Real().SeekForPrev(from);
    Real().Seek(from);
    // Only a seek may leave its second half to the caller.
    if (options_.async_io && real_->status().IsTryAgain()) real_->Seek(from);
  }

  rdb::InternalIterator& Real() {
    if (real_ == nullptr) {
      // Judge has asked the prefix filter already.
      real_ = file_.table().NewIterator(options_, prefix_extractor_, arena_,
                                        skip_filters_ || !is_plain(),
                                        rdb::TableReaderCaller::kUserIterator,
                                        /*compaction_readahead_size=*/0,
                                        /*allow_unprepared_value=*/true);
      if (pinned_manager_ != nullptr) real_->SetPinnedItersMgr(pinned_manager_);
    }
    return *real_;
  }

  FileFilter& file_;
  const rdb::ReadOptions& options_;
  const rdb::SliceTransform* const prefix_extractor_;
  const PrefixMode prefix_mode_;
  // A level's iterator gives none.
  rdb::Arena* const arena_;
  const Siblings::Seat seat_;
  rdb::InternalIterator* real_ = nullptr;
  rdb::PinnedIteratorsManager* pinned_manager_ = nullptr;
  Scan scan_;
  State state_ = State::kInvalid;
  // The placeholder is past the lower bound.
  bool is_resting_ = false;
  // The user's last seek has added to the file's allowance, and the file is unread since.
  bool has_earned_ = false;
  const bool skip_filters_;
  // It is a tailing iterator's, or a MultiScan's.
  bool is_plain_;
  rdb::IterKey placeholder_;
};

}  // namespace

rdb::InternalIterator* NewSkippingIterator(FileFilter& file, const rdb::ReadOptions& options,
                                           const rdb::SliceTransform* prefix_extractor,
                                           rdb::Arena* arena, bool skip_filters) {
  if (arena == nullptr) {
    return new SkippingIterator(file, options, prefix_extractor, arena, skip_filters);
  }
  return new (arena->AllocateAligned(sizeof(SkippingIterator)))
      SkippingIterator(file, options, prefix_extractor, arena, skip_filters);
}

}  // namespace bloomrf
