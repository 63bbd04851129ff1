// A file is read only when the merge needs a row from it. Until then its iterator is invalid, or
// stands on a placeholder: a made-up key between the target and the file's next true one, with a
// sequence number that no snapshot sees. If the placeholder comes to the top of the merge, RocksDB
// steps over it as it does over any write that is too new, and that step is the true seek.
//
// This class gathers the facts of each seek, hands them to `Decide`, and does what that says.

#pragma once

#include "../adaptive/monotonic_seeks.h"
#include "../policy/key_lookup.h"
#include "decision.h"
#include "l0_probe_batch.h"
#include "placeholder_rules.h"

namespace bloomrf {

class SkippingIterator final : public compat::LazyIterator<SkippingIterator, FileFilter> {
 public:
  SkippingIterator(FileFilter& file, const compat::IteratorArguments& given)
      : LazyIterator(file, given) {
    const ReadOptions& options = given.options;
    const bool has_bound = options.iterate_lower_bound || options.iterate_upper_bound;
    const ReadKind kind = has_bound ? ReadKind::kBoundedSeek : ReadKind::kOpenSeek;
    if (!must_seek_ && !compat::IsAsync(options) &&
        PrefixMode::IsUnused(options, given.extractor) &&
        (given.skip_filters || !file.will_probe(kind, is_in_level()))) {
      // It will most likely be read, and making all files' iterators before any seek is faster. A
      // level makes its own only as it seeks. No prefix filter applies here, so the iterator is the
      // same as one made later.
      if (!is_in_level()) Real();
      return;
    }
    CreateProbeState();
    // A filter in the block cache gains nothing from a batch, nor a small one in an open scan.
    if (!is_in_level() && (has_bound ? file.resident() != nullptr : file.has_large_filter())) {
      member_ = L0ProbeBatch::Join(file, given);
    }
  }

  ~SkippingIterator() override {
    sample_.Finish(/*is_spared=*/true);
    if (member_.batch != nullptr) member_.batch->Leave();
    if (probe_state_ != nullptr) probe_state_->~ProbeState();
  }

  // One on the heap has room for its `ProbeState` behind it, which saves an allocation.
  static void* operator new(size_t size) { return ::operator new(size + sizeof(ProbeState)); }
  static void operator delete(void* iterator) { ::operator delete(iterator); }

 private:
  friend LazyIterator;

  // NDEBUG must be as RocksDB was built, so the tests have a switch of their own.
#if !defined(NDEBUG) || defined(BLOOMRF_CHECK_RULES)
  static constexpr bool kChecksRules = true;
#else
  static constexpr bool kChecksRules = false;
#endif

  // Made only once the file is to be probed, so that one which is not costs a scan little.
  struct ProbeState {
    ProbeState(const FileFilter& file, const compat::IteratorArguments& given)
        : rules(file, given) {}
    PlaceholderRules rules;
    compat::KeyBuffer placeholder;
    MonotonicSeeks seeks;
  };

  bool is_in_level() const { return given_.is_in_level(); }
  const PlaceholderRules& rules() const { return probe_state_->rules; }
  bool bypasses_filter() const { return must_seek_ || !probe_state_ || !rules().scan().is_known(); }
  // The real iterator would end its read-ahead by a prefix, and we have to say when it may.
  bool governs_trimming() const {
    return given_.options.prefix_same_as_start && given_.extractor != nullptr && !bypasses_filter();
  }
  // The iterator over embedded blobs hides the real one, whose trimming then cannot be switched for
  // each seek. So it gets no extractor, and never trims.
  bool withholds_extractor() const { return file_.wraps_iterators && governs_trimming(); }
  bool faces(bool backward) const { return is_on_placeholder() && faces_backward_ == backward; }
  ReadKind KindOf(bool backward) const {
    return LimitOf(given_.options, backward) ? ReadKind::kBoundedSeek : ReadKind::kOpenSeek;
  }

  void CreateProbeState() {
    void* room = is_in_level() ? this + 1 : given_.AllocateInArena(sizeof(ProbeState));
    probe_state_ = new (room) ProbeState(file_, given_);
    if (has_owner()) OnNewOwner();
  }
  void OnNewOwner() {
    if (probe_state_ != nullptr) probe_state_->rules.set_scan(Owner());
  }

  [[gnu::always_inline]] void Move(const Slice* target, bool backward) {
    // The fast path for a file that this iterator has never probed. It treats every seek as the
    // user's, since checking that would take longer than this whole path.
    if (probe_state_ == nullptr && !must_seek_) {
      SeekFacts facts{.scan_obstacle = given_.skip_filters ? Counter::no_filter : Counter::kNone,
                      .file_obstacle = file_.obstacle()};
      facts.is_probe_due = !given_.skip_filters && facts.file_obstacle == Counter::kNone &&
                           !file_.TryToDeclineProbe(KindOf(backward), is_in_level());
      if (const Decision decision = Decide(facts); decision.action == Decision::kRead) {
        file_.Count(decision.reason);
        return SeekReal(target, backward);
      }
    }
    MoveProbing(target, backward);
  }

  [[gnu::noinline]] void MoveProbing(const Slice* target, bool backward) {
    if (probe_state_ == nullptr) CreateProbeState();
    has_sought_backward_ |= backward;
    if (is_seek_pending()) return SeekReal(target, backward);
    if (is_in_level() && is_real_incomplete() && !bypasses_filter()) DropReal();
    DecideAndApply(BeginSeek(target, backward), target, backward);
  }

  // A step from a placeholder is a seek to it. One that turns round may be deferred in its turn.
  void StepOffPlaceholder(bool backward) {
    compat::KeyBuffer copy;
    const Slice from = copy.Copy(key());
    const SeekFacts wakes{
        .is_rocksdbs_own = true, .is_resting = is_resting_, .reaches_placeholder = true};
    DecideAndApply(faces(backward) ? wakes : BeginSeek(&from, backward), &from, backward);
    // Under `async_io` a caller repeats a seek that says TryAgain, but never a step. So finish it
    // here.
    if (is_seek_pending()) SeekReal(&from, backward);
  }

  // Finds the facts that `Decide` needs, short of the filter's verdict. A seek of the user's also
  // ends the last one's sample, and starts its own.
  [[gnu::always_inline]] SeekFacts BeginSeek(const Slice* target, bool backward) {
    // A scan stops before it comes to a resting placeholder, which may equal some other target.
    if (!backward && target != nullptr && faces(/*backward=*/true) && !is_resting_ &&
        compat::SequenceOf(*target) == compat::kSeekSequence &&
        compat::UserKeyOf(*target) == compat::UserKeyOf(key())) {
      return {.seeks_own_placeholder = true};
    }
    const bool was_next_to_target = std::exchange(is_next_to_target_, false);
    if (bypasses_filter()) {
      if (!rules().scan().has_other_layout()) return {.scan_obstacle = Counter::read_mode};
      file_.WarnOfUnknownIterator();
      return {.scan_obstacle = Counter::unknown_iterator};
    }
    const bool is_users = rules().IsUsers(target);
    if (is_users) {
      sample_.Finish(/*is_spared=*/true);
      was_spared_ = false;
    }
    if (given_.skip_filters) return {.scan_obstacle = Counter::no_filter};

    const PrefixMode& prefix_mode = rules().prefix_mode();
    SeekFacts facts{
        .lacks_prefix =
            !prefix_mode.is_unused() && target && prefix_mode.DropsFile(*target, backward),
        .file_obstacle = file_.obstacle(),
        .is_rocksdbs_own = !is_users,
        .is_on_true_key = is_on_true_key(),
        .is_resting = is_resting_,
        .reaches_placeholder = !is_users && faces(backward) && !IsAhead(*target, backward),
    };
    if (facts.lacks_prefix || facts.file_obstacle != Counter::kNone || !is_users) return facts;

    facts.is_probe_due = file_.StartProbe(sample_, KindOf(backward), is_in_level());
    if (!facts.is_probe_due || target == nullptr) return facts;
    is_next_to_target_ = true;
    const bool goes_on = probe_state_->seeks.NoteTarget(file_.BareKey(*target).ToStringView(),
                                                        /*is_up=*/backward == file_.is_reversed());
    facts.is_still_ahead = goes_on && was_next_to_target && IsStillAhead(*target, backward);
    facts.has_short_hops = probe_state_->seeks.has_short_hops();
    if (facts.is_still_ahead || facts.has_short_hops) sample_.Cancel();
    return facts;
  }

  // Has the seek decided, with a probe if that takes one, and does what is decided.
  [[gnu::always_inline]] void DecideAndApply(SeekFacts facts, const Slice* target, bool backward) {
    Decision decision = Decide(facts);
    if (decision.action == Decision::kProbe) {
      const ffi::ProbeResult result = Probe(target, backward, !facts.is_rocksdbs_own);
      facts.has_verdict = true;
      facts.verdict = result.verdict;
      facts.would_lose_block = is_in_level() && has_real();
      decision = Decide(facts);
      if (decision.action != Decision::kRead) {
        ApplyVerdict(result, backward);
        if (!facts.is_rocksdbs_own) NoteSpared();
      } else if (decision.reason != Counter::passed && decision.reason != Counter::partition_edge) {
        // A filter that gave no answer took little time, and its counter should go on saying why.
        sample_.Cancel();
      }
    } else if (decision.action == Decision::kSkip) {
      Invalidate(/*is_out_of_bound=*/false);
    }
    if (decision.reason != Counter::kNone) file_.Count(decision.reason);
    if (decision.action == Decision::kRead && !decision.keeps_position) Read(target, backward);
    if (kChecksRules && decision.reason != Counter::kNone && is_on_placeholder())
      rules().Assert(target, backward, key());
  }

  // Whether the file's place after the last seek is also right for one that goes further.
  [[gnu::always_inline]] bool IsStillAhead(const Slice& target, bool backward) const {
    if (is_on_true_key()) {
      return file_.is_adaptive() && rules().IsSeekOnlyAMove() && Valid() &&
             IsAhead(target, backward);
    }
    return faces(backward) && !is_resting_ && IsAhead(target, backward) &&
           rules().Allows(target, backward, key());
  }

  // Whether the file stands strictly beyond `target`.
  [[gnu::always_inline]] bool IsAhead(const Slice& target, bool backward) const {
    const int order = file_.BareKey(key()).compare(file_.BareKey(target));
    return backward == file_.is_reversed() ? order > 0 : order < 0;
  }

  [[gnu::noinline]] ffi::ProbeResult Probe(const Slice* target, bool backward, bool is_users) {
    if (is_users && target != nullptr && file_.has_large_filter()) {
      const Slice bare = file_.BareKey(*target);
      member_.batch != nullptr ? member_.batch->Prefetch(member_.place, bare, KindOf(backward))
                               : file_.resident()->prefetch(Raw(bare), /*is_only_for_groups=*/true);
    }
    if (rules().IsSimple(target, backward)) return file_.ProbeSimply(*target, is_in_level());
    return DescribeAndProbe(target, backward, is_users);
  }

  [[gnu::noinline]] ffi::ProbeResult DescribeAndProbe(const Slice* target, bool backward,
                                                      bool is_users) {
    ffi::RawSeek seek = rules().Describe(target, backward);
    const bool has_limit = seek.limit_end != ffi::End::Unbounded;
    if (!has_limit && !seek.may_defer) {
      return ResultOf(target != nullptr ? ffi::Verdict::ReadMode : ffi::Verdict::NoBound);
    }
    if (has_limit && member_.batch != nullptr) {
      seek.emptiness = member_.batch->EmptinessOf(member_.place, seek, is_users);
    }
    const ffi::ProbeResult result = file_.Probe(seek, given_.options);
    const bool misfits =
        HasPlaceholder(result.verdict) && !rules().HasPrefixOf(seek, SliceOf(result.placeholder));
    return misfits ? ResultOf(ffi::Verdict::Maybe) : result;
  }

  // Goes where the filter has said that the unread file stands.
  [[gnu::always_inline]] void ApplyVerdict(const ffi::ProbeResult& result, bool backward) {
    if (!HasPlaceholder(result.verdict))
      return Invalidate(result.verdict == ffi::Verdict::OutOfBound);
    compat::KeyBuffer& buffer = probe_state_->placeholder;
    buffer.Set(SliceOf(result.placeholder), file_.timestamp_size, compat::kPlaceholderSequence);
    StandOn(buffer.get());
    faces_backward_ = backward;
    is_resting_ = result.verdict == ffi::Verdict::Resting;
  }

  void NoteSpared() {
    was_spared_ = file_.load_budget() != nullptr;
    if (was_spared_) file_.load_budget()->NoteSpared();
  }

  // The true seek, and what it tells of whether probes pay.
  [[gnu::always_inline]] void Read(const Slice* target, bool backward) {
    if (std::exchange(was_spared_, false)) file_.load_budget()->NoteWoken();
    if (!backward && governs_trimming()) {
      // A user's extractor may misread a shortened key of the index, and trimming then loses rows.
      // A backward seek turns it off for good in RocksDB, so one that we left out must do so too.
      AllowTrimming(!has_sought_backward_ && target && rules().prefix_mode().MayTrimTo(*target));
    }
    ProbeBudget* const budget = sample_.budget_awaiting_cost();
    const uint64_t bytes_before = budget != nullptr ? BytesReadByThread() : 0;
    SeekReal(target, backward);
    if (budget != nullptr) {
      // The bytes of an asynchronous read are counted only later.
      const bool was_cached = BytesReadByThread() == bytes_before && !is_seek_pending();
      budget->NoteRead(was_cached, file_.uses_direct_io);
    }
    sample_.Finish(/*is_spared=*/false);
    if (!is_next_to_target_ || !file_.is_adaptive()) return;
    if (const auto offset = BlockOffset())
      probe_state_->seeks.NoteBlock(*offset, file_.mean_block_bytes());
  }

  ProbeState* probe_state_ = nullptr;
  L0ProbeBatch::Member member_;
  ProbeSample sample_;
  // Of the placeholder: a backward seek has put it there, and it lies past the lower bound.
  bool faces_backward_ = false, is_resting_ = false;
  // The user's last seek has added to the file's load budget, and the file is unread since.
  bool was_spared_ = false;
  // There has been a backward seek, though the real iterator may not have seen it.
  bool has_sought_backward_ = false;
};

}  // namespace bloomrf
