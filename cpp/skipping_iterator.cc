// A file is read only when the merge needs a row from it. Until then its iterator is invalid, or
// stands on a placeholder: a made-up key between the target and the file's next true one, with a
// sequence number that no snapshot sees. If the placeholder comes to the top of the merge, RocksDB
// steps over it as it does over any write that is too new, and that step is the true seek.
//
// `src/rocksdb/seek.rs` chooses the placeholders, within the terms of `terms.h`. This file knows
// what RocksDB does with them.

#include "skipping_iterator.h"

#include <new>
#include <string>
#include <utility>

#include "memory/arena.h"
#include "readahead.h"
#include "siblings.h"
#include "table/block_based/block_based_table_iterator.h"
#include "terms.h"
#include "trail.h"

namespace bloomrf {
namespace {

// NDEBUG must be as RocksDB was built, so the differential test has a switch of its own.
#if !defined(NDEBUG) || defined(BLOOMRF_CHECK_RULES)
constexpr bool kChecksRules = true;
#else
constexpr bool kChecksRules = false;
#endif

class SkippingIterator final : public rdb::InternalIterator {
 public:
  SkippingIterator(FileFilter& file, const rdb::ReadOptions& options,
                   const rdb::SliceTransform* prefix_extractor, rdb::Arena* arena,
                   bool skip_filters)
      : file_(file),
        options_(options),
        prefix_extractor_(prefix_extractor),
        arena_(arena),
        skip_filters_(skip_filters),
        is_plain_(options.tailing) {
    const bool has_bound =
        options.iterate_lower_bound != nullptr || options.iterate_upper_bound != nullptr;
    // A file that is not being asked gets no seat among its siblings, even if it is asked later.
    const bool may_wait = !skip_filters && !options.tailing && !options.async_io &&
                          PrefixMode::IsUnused(options, prefix_extractor);
    if (may_wait &&
        !file.is_asked(has_bound ? ReadKind::kBoundedSeek : ReadKind::kOpenSeek, is_in_level())) {
      // It will most likely be read, and making all files' iterators before any seek is faster. A
      // level makes its own only as it seeks. No prefix filter applies here, so the iterator is the
      // same as one made later.
      if (!is_in_level()) Real();
      return;
    }
    PrepareToAsk();
    if (arena != nullptr) seat_ = Siblings::Join(file, has_bound, *arena);
  }

  ~SkippingIterator() override {
    bet_.Settle(/*is_spared=*/true);
    if (seat_.group != nullptr) seat_.group->Leave();
    if (asking_ != nullptr) asking_->~Asking();
    if (arena_ == nullptr) {
      delete real_;
    } else if (real_ != nullptr) {
      real_->~InternalIteratorBase();
    }
  }

  // One on the heap has room for its `Asking` behind it, which saves an allocation.
  static void* operator new(size_t size) { return ::operator new(size + sizeof(Asking)); }
  static void operator delete(void* iterator) { ::operator delete(iterator); }

  void Seek(const rdb::Slice& target) override {
    // After many entries of one key, a backward scan seeks forward to that key and steps back. If
    // the seek found nothing the scan would end, so a placeholder must be found as a true key is.
    // The scan stops before it comes to a resting one, which may equal some other target.
    if (state_ == State::kBehind && !is_resting_ && SequenceOf(target) == rdb::kMaxSequenceNumber &&
        rdb::ExtractUserKey(target) == asking_->placeholder.GetUserKey()) {
      return;
    }
    Move(&target, /*backward=*/false);
  }
  void SeekForPrev(const rdb::Slice& target) override { Move(&target, /*backward=*/true); }
  void SeekToFirst() override { Move(nullptr, /*backward=*/false); }
  void SeekToLast() override { Move(nullptr, /*backward=*/true); }

// A scan makes several of these calls for each row. Where the real iterator's class is known, its
// method is compiled in here, since a second virtual call would cost the scan about 3%.
#define BLOOMRF_FORWARD(call, otherwise)                                   \
  (state_ == State::kReal          ? Stock().BlockBasedTableIterator::call \
   : state_ == State::kRealWrapped ? real_->call                           \
                                   : (otherwise))

  void Next() override {
    is_on_trail_ &= !real();
    real() ? real_->Next() : Step(/*backward=*/false);
  }
  void Prev() override {
    if (state_ == State::kReal) return Walking().BlockBasedTableIterator::Prev();
    is_on_trail_ &= !real();
    real() ? real_->Prev() : Step(/*backward=*/true);
  }
  bool NextAndGetResult(rdb::IterateResult* result) override {
    if (state_ == State::kReal) return Walking().BlockBasedTableIterator::NextAndGetResult(result);
    is_on_trail_ &= !real();
    return real() ? real_->NextAndGetResult(result) : StepAndGetResult(result);
  }

  bool Valid() const override { return BLOOMRF_FORWARD(Valid(), on_placeholder()); }
  rdb::Slice key() const override {
    return BLOOMRF_FORWARD(key(),
                           on_placeholder() ? asking_->placeholder.GetInternalKey() : rdb::Slice());
  }
  rdb::Slice user_key() const override {
    return BLOOMRF_FORWARD(user_key(),
                           on_placeholder() ? asking_->placeholder.GetUserKey() : rdb::Slice());
  }
  bool PrepareValue() override { return BLOOMRF_FORWARD(PrepareValue(), on_placeholder()); }
  // At an address that no row's value has, since a property compares the two.
  rdb::Slice value() const override {
    return BLOOMRF_FORWARD(value(), rdb::Slice(reinterpret_cast<const char*>(this), 0));
  }
  uint64_t write_unix_time() const override {
    return BLOOMRF_FORWARD(write_unix_time(), InternalIteratorBase::write_unix_time());
  }
  rdb::Status status() const override { return BLOOMRF_FORWARD(status(), rdb::Status::OK()); }
  bool MayBeOutOfLowerBound() override { return BLOOMRF_FORWARD(MayBeOutOfLowerBound(), true); }
  // Under kOutOfBound a level keeps this iterator, and with it the block that it has read.
  rdb::IterBoundCheck UpperBoundCheckResult() override {
    return BLOOMRF_FORWARD(UpperBoundCheckResult(), state_ == State::kOutOfBound
                                                        ? rdb::IterBoundCheck::kOutOfBound
                                                        : rdb::IterBoundCheck::kUnknown);
  }
  bool IsKeyPinned() const override { return BLOOMRF_FORWARD(IsKeyPinned(), false); }
  bool IsValuePinned() const override { return BLOOMRF_FORWARD(IsValuePinned(), false); }
  bool IsDeleteRangeSentinelKey() const override {
    return BLOOMRF_FORWARD(IsDeleteRangeSentinelKey(), false);
  }

#undef BLOOMRF_FORWARD

  void SetPinnedItersMgr(rdb::PinnedIteratorsManager* manager) override {
    pinned_manager_ = manager;
    if (asking_) asking_->terms.set_scan(Scan(manager, file_.comparator()));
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
  // A MultiScan must see each seek that it prepared for. One with no limit prepares nothing, and
  // RocksDB's iterator would follow its null pointer.
  void Prepare(const PreparedScans* scans) override {
    if (scans == nullptr) return;
    is_plain_ = true;
    if (!asking_) PrepareToAsk();
    Real().Prepare(scans);
  }

 private:
  enum class State : uint8_t {
    kInvalid,
    // Invalid, and no later file of its level has a row for the scan either.
    kOutOfBound,
    // On a true key. The real iterator is a BlockBasedTableIterator, or a wrapper round one.
    kReal,
    kRealWrapped,
    // On a placeholder, which a forward or a backward seek has put there.
    kAhead,
    kBehind,
  };

  bool real() const { return state_ == State::kReal || state_ == State::kRealWrapped; }
  bool on_placeholder() const { return state_ == State::kAhead || state_ == State::kBehind; }
  bool is_in_level() const { return arena_ == nullptr; }
  // Every seek goes to the real iterator, which then asks the prefix filter itself.
  bool is_plain() const { return is_plain_ || !asking_ || !asking_->terms.scan().is_known(); }
  // The real iterator would end its read-ahead by a prefix, and we have to say when it may.
  bool governs_trimming() const {
    return options_.prefix_same_as_start && prefix_extractor_ != nullptr && !is_plain();
  }

  // A seek of any kind. SeekToFirst and SeekToLast have no target.
  [[gnu::always_inline]] void Move(const rdb::Slice* target, bool backward) {
    if (!asking_ && GoesUnasked(backward)) {
      BecomeReal();
      return SeekReal(target, backward);
    }
    MoveAsking(target, backward);
  }

  // The short way, for a file that has not been asked since this iterator was made. It counts
  // RocksDB's own seeks too, since telling them from the user's would take longer than all of it.
  bool GoesUnasked(bool backward) {
    const Outcome standing = file_.standing();
    if (standing != Outcome::kPassed) return ReadAs(standing);
    return file_.DeclinesBet(Terms::KindOf(options_, backward), is_in_level()) &&
           ReadAs(Outcome::kUnasked);
  }

  void PrepareToAsk() {
    void* room =
        is_in_level() ? static_cast<void*>(this + 1) : arena_->AllocateAligned(sizeof(Asking));
    asking_ = new (room) Asking(file_, options_, prefix_extractor_, is_in_level());
    if (pinned_manager_ != nullptr)
      asking_->terms.set_scan(Scan(pinned_manager_, file_.comparator()));
  }

  [[gnu::noinline]] void MoveAsking(const rdb::Slice* target, bool backward) {
    if (!asking_) PrepareToAsk();
    has_sought_backward_ |= backward;
    // An asynchronous seek comes twice.
    if (options_.async_io && real() && real_->status().IsTryAgain()) {
      return SeekReal(target, backward);
    }
    if (is_in_level() && real_ != nullptr && !is_plain()) DropRealIfIncomplete();
    if (MustRead(target, backward)) Read(target, backward);
  }

  // A read that may not wait for the disk can leave the real iterator `Incomplete` for good. A
  // level replaces a file's iterator that says so, but this seek may leave ours on a placeholder,
  // where it must say OK. So the real one is replaced here.
  void DropRealIfIncomplete() {
    if (real_->Valid() || !real_->status().IsIncomplete()) return;
    // It may still hold the blocks of pinned keys.
    pinned_manager_->PinningEnabled() ? pinned_manager_->PinIterator(real_) : delete real_;
    real_ = nullptr;
    state_ = State::kInvalid;
  }

  // Decides where the file stands after a seek. If it must be read, the caller goes on to do that.
  [[gnu::always_inline]] bool MustRead(const rdb::Slice* target, bool backward) {
    const bool was_on_trail = std::exchange(is_on_trail_, false);
    if (is_plain()) return ReadAs(WhyPlain());
    const bool is_users = asking_->terms.IsUsers(target);
    if (is_users) {
      bet_.Settle(/*is_spared=*/true);
      has_earned_ = false;
    }
    if (skip_filters_) return ReadAs(Outcome::kNoFilter);
    if (target != nullptr && asking_->terms.DropsByPrefix(*target, backward)) {
      file_.Count(Outcome::kSkipped);
      state_ = State::kInvalid;
      return false;
    }
    if (file_.standing() != Outcome::kPassed) return ReadAs(file_.standing());
    if (!is_users) return MustReadForRocksDb(*target, backward);

    if (file_.is_adaptive() &&
        !file_.PlaceBet(bet_, Terms::KindOf(options_, backward), is_in_level())) {
      return ReadAs(Outcome::kUnasked);
    }
    return MustReadForUser(target, backward, was_on_trail);
  }

  Outcome WhyPlain() {
    if (!asking_->terms.scan().has_other_layout()) return Outcome::kReadMode;
    file_.WarnOfUnknownIterator();
    return Outcome::kUnknownIterator;
  }

  bool MustReadForUser(const rdb::Slice* target, bool backward, bool was_on_trail) {
    if (target != nullptr) {
      is_on_trail_ = true;
      const bool goes_on =
          asking_->trail.Extend(file_.BareKey(*target), backward == file_.is_reversed());
      if (goes_on && was_on_trail && StillStands(*target, backward)) {
        bet_.CallOff();
        file_.Count(real() ? Outcome::kUnasked : Outcome::kDeferred);
        if (kChecksRules && !real()) asking_->terms.CheckRules(target, backward, key());
        return false;
      }
      if (asking_->trail.has_short_hops()) {
        bet_.CallOff();
        return ReadAs(Outcome::kUnasked);
      }
    }
    if (target != nullptr && file_.has_large_filter()) Prefetch(*target, backward);
    if (MustReadAfter(Judge(target, backward), target, backward)) return true;
    has_earned_ = true;
    file_.NoteSpared();
    return false;
  }

  // RocksDB answers a placeholder in a range tombstone, or many equal ones, with a seek of its own.
  // If that could put the file on a placeholder again, the scan would creep over the gap.
  bool MustReadForRocksDb(const rdb::Slice& target, bool backward) {
    if (real()) return true;
    if (state_ == Facing(backward) && !IsAhead(target, backward)) return Wake();
    return MustReadAfter(Judge(&target, backward), &target, backward);
  }

  // Whether the file's place after the last seek is also right for one that goes further.
  bool StillStands(const rdb::Slice& target, bool backward) const {
    if (!real()) {
      return state_ == Facing(backward) && !is_resting_ && IsAhead(target, backward) &&
             asking_->terms.Allows(target, backward, file_.BareKey(key()));
    }
    return file_.is_adaptive() && asking_->terms.IsSeekOnlyAMove() && real_->Valid() &&
           IsAhead(target, backward);
  }

  // Whether the file stands strictly beyond `target`.
  bool IsAhead(const rdb::Slice& target, bool backward) const {
    const int order = file_.BareKey(key()).compare(file_.BareKey(target));
    return backward == file_.is_reversed() ? order > 0 : order < 0;
  }

  // Starts loading what the answers to this seek will read, in this file's filter and its
  // siblings'.
  void Prefetch(const rdb::Slice& target, bool backward) {
    if (seat_.group != nullptr) {
      seat_.group->Prefetch(seat_.place, file_.BareKey(target), Terms::KindOf(options_, backward));
    } else {
      file_.resident()->prefetch(Raw(file_.BareKey(target)), /*is_only_for_groups=*/true);
    }
  }

  // Puts a seek to the filter.
  [[gnu::noinline]] ffi::Stand Judge(const rdb::Slice* target, bool backward) {
    if (asking_->terms.IsSimple(target, backward)) return file_.AskSimply(*target, is_in_level());
    return DescribeAndAsk(target, backward);
  }

  // Takes the stand that the filter has given, and returns whether the file must be read.
  [[gnu::always_inline]] bool MustReadAfter(const ffi::Stand& stand, const rdb::Slice* target,
                                            bool backward) {
    const ffi::Verdict verdict = stand.verdict;
    if (HasPlaceholder(verdict)) {
      file_.MakeKey(SliceOf(stand.placeholder), kPlaceholderSequence, asking_->placeholder);
      state_ = Facing(backward);
      is_resting_ = verdict == ffi::Verdict::Resting;
      if (kChecksRules) asking_->terms.CheckRules(target, backward, key());
    } else if (verdict == ffi::Verdict::OutOfBound) {
      state_ = State::kOutOfBound;
    } else if (verdict == ffi::Verdict::Empty) {
      // The level would drop this iterator, and the next seek would read its block again.
      if (is_in_level() && real_ != nullptr) return ReadAs(Outcome::kPassed);
      state_ = State::kInvalid;
    } else {
      // A filter that gave no answer took little time, and its counter should go on saying why.
      const Outcome outcome = OutcomeOf(verdict);
      if (outcome != Outcome::kPassed && outcome != Outcome::kPartitionEdge) bet_.CallOff();
      return ReadAs(outcome);
    }
    file_.Count(verdict == ffi::Verdict::Deferred ? Outcome::kDeferred : Outcome::kSkipped);
    return false;
  }

  [[gnu::noinline]] ffi::Stand DescribeAndAsk(const rdb::Slice* target, bool backward) {
    ffi::RawSeek seek = asking_->terms.Describe(target, backward);
    if (seek.limit_end == ffi::End::Unbounded && !seek.may_defer) {
      return StandOf(target != nullptr ? ffi::Verdict::ReadMode : ffi::Verdict::NoBound);
    }
    if (seek.limit_end != ffi::End::Unbounded && seat_.group != nullptr) {
      seek.emptiness = seat_.group->Judge(seat_.place, seek, asking_->terms.IsUsers(target));
    }
    const ffi::Stand stand = file_.Ask(seek, options_);
    const bool misfits = HasPlaceholder(stand.verdict) &&
                         !asking_->terms.HasPrefixOf(seek, SliceOf(stand.placeholder));
    return misfits ? StandOf(ffi::Verdict::Maybe) : stand;
  }

  static State Facing(bool backward) { return backward ? State::kBehind : State::kAhead; }

  bool ReadAs(Outcome outcome) {
    file_.Count(outcome);
    return true;
  }

  // The file stands on a placeholder, and has to be read after all. A resting one has been counted
  // as skipped.
  bool Wake() { return is_resting_ || ReadAs(Outcome::kWoken); }

  // A step from a placeholder is a seek to it. One that turns round may be deferred in its turn.
  void Step(bool backward) {
    if (!on_placeholder()) return;
    rdb::IterKey copy;
    const rdb::Slice from = copy.SetInternalKey(asking_->placeholder.GetInternalKey());
    if (!(state_ == Facing(backward) ? Wake() : MustRead(&from, backward))) return;
    Read(&from, backward);
    // Only a seek may leave its second half to the caller.
    if (options_.async_io && real_->status().IsTryAgain()) SeekReal(&from, backward);
  }

  [[gnu::noinline]] bool StepAndGetResult(rdb::IterateResult* result) {
    Step(/*backward=*/false);
    if (!Valid()) return false;
    result->key = key();
    result->bound_check_result = UpperBoundCheckResult();
    result->value_prepared = false;
    // With embedded blobs, `key()` decodes the entry, and a damaged one makes the iterator invalid.
    return Valid();
  }

  // The true seek, and what it tells of whether asking pays.
  [[gnu::always_inline]] void Read(const rdb::Slice* target, bool backward) {
    BecomeReal();
    if (std::exchange(has_earned_, false)) file_.NoteWoken();
    if (!backward && governs_trimming() && state_ == State::kReal) GovernTrimming(target);
    if (Account* account = bet_.sampled()) {
      Meter meter = file_.StartMeter(*account);
      SeekReal(target, backward);
      if (options_.async_io && real_->status().IsTryAgain()) meter.NotePendingRead();
    } else {
      SeekReal(target, backward);
    }
    bet_.Settle(/*is_spared=*/false);
    if (is_on_trail_ && file_.is_adaptive()) NoteLanding();
  }

  void GovernTrimming(const rdb::Slice* target) {
    const bool may_trim = !has_sought_backward_ && asking_->terms.MayTrimTo(target);
    Real();
    TrimReadaheadBy(may_trim ? prefix_extractor_ : nullptr, Stock());
  }

  void BecomeReal() { state_ = file_.wraps_iterators() ? State::kRealWrapped : State::kReal; }

  void NoteLanding() {
    if (state_ != State::kReal) return;
    const auto& index = *Stock().index_iter_;
    if (index.Valid()) asking_->trail.Land(index.value().handle.offset(), file_.block_bytes());
  }

  [[gnu::always_inline]] void SeekReal(const rdb::Slice* target, bool backward) {
    if (target == nullptr) return backward ? Real().SeekToLast() : Real().SeekToFirst();
    backward ? Real().SeekForPrev(*target) : Real().Seek(*target);
  }

  // The real iterator, which is about to leave the place that its last seek found.
  rdb::BlockBasedTableIterator& Walking() {
    is_on_trail_ = false;
    return Stock();
  }

  rdb::BlockBasedTableIterator& Stock() const {
    return *static_cast<rdb::BlockBasedTableIterator*>(real_);
  }

  rdb::InternalIterator& Real() {
    if (real_ == nullptr) {
      // A wrapper cannot be told later when to trim, so it never may.
      const bool withholds_extractor = governs_trimming() && file_.wraps_iterators();
      // MustRead has asked the prefix filter already.
      real_ = file_.table().NewIterator(options_, withholds_extractor ? nullptr : prefix_extractor_,
                                        arena_, skip_filters_ || !is_plain(),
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
  // A level's iterator gives none.
  rdb::Arena* const arena_;
  Siblings::Seat seat_;
  rdb::InternalIterator* real_ = nullptr;
  rdb::PinnedIteratorsManager* pinned_manager_ = nullptr;
  State state_ = State::kInvalid;
  // The placeholder is past the lower bound.
  bool is_resting_ = false;
  // The user's last seek has added to the file's allowance, and the file is unread since.
  bool has_earned_ = false;
  // There has been a backward seek, though the real iterator may not have seen it.
  bool has_sought_backward_ = false;
  const bool skip_filters_;
  // It is a tailing iterator's, or a MultiScan's.
  bool is_plain_;
  // The file has no key between the last target of the trail and where it stands.
  bool is_on_trail_ = false;
  Bet bet_;
  // Made only once the file is to be asked, so that one which is not costs a scan little.
  struct Asking {
    Asking(const FileFilter& file, const rdb::ReadOptions& options,
           const rdb::SliceTransform* extractor, bool is_in_level)
        : terms(file, options, extractor, is_in_level) {}

    Terms terms;
    rdb::IterKey placeholder;
    Trail trail;
  };
  Asking* asking_ = nullptr;
};

}  // namespace

rdb::InternalIterator* NewSkippingIterator(FileFilter& file, const rdb::ReadOptions& options,
                                           const rdb::SliceTransform* prefix_extractor,
                                           rdb::Arena* arena, bool skip_filters) {
  if (arena == nullptr) {
    return new SkippingIterator(file, options, prefix_extractor, arena, skip_filters);
  }
  return ::new (arena->AllocateAligned(sizeof(SkippingIterator)))
      SkippingIterator(file, options, prefix_extractor, arena, skip_filters);
}

}  // namespace bloomrf
