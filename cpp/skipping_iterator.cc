// A file is read only when the merge needs a row from it. Until then its iterator is invalid, or
// stands on a placeholder: a made-up key between the target and the file's next true one, with a
// sequence number that no snapshot sees. If the placeholder comes to the top of the merge, RocksDB
// steps over it as it does over any write that is too new, and that step is the true seek.
//
// `src/rocksdb/seek.rs` chooses the placeholders. This file knows what RocksDB does with them.

#include "skipping_iterator.h"

#include <new>
#include <string>
#include <utility>

#include "memory/arena.h"
#include "siblings.h"

namespace bloomrf {
namespace {

// Debug builds assert that no entry has the highest.
constexpr rdb::SequenceNumber kPlaceholderSequence = rdb::kMaxSequenceNumber - 1;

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
    if (state_ == State::kBehind && SequenceOf(target) == rdb::kMaxSequenceNumber &&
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

  bool Valid() const override { return real() ? real_->Valid() : state_ != State::kInvalid; }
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
  // Never kOutOfBound of its own: the next file of the level may still have keys in range.
  rdb::IterBoundCheck UpperBoundCheckResult() override {
    return real() ? real_->UpperBoundCheckResult() : rdb::IterBoundCheck::kUnknown;
  }
  bool IsKeyPinned() const override { return real() && real_->IsKeyPinned(); }
  bool IsValuePinned() const override { return real() && real_->IsValuePinned(); }
  bool IsDeleteRangeSentinelKey() const override {
    return real() && real_->IsDeleteRangeSentinelKey();
  }

  void SetPinnedItersMgr(rdb::PinnedIteratorsManager* manager) override {
    pinned_manager_ = manager;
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
  // The last two stand on a placeholder, which a forward or a backward seek has put there.
  enum class State : uint8_t { kInvalid, kReal, kAhead, kBehind };

  bool real() const { return state_ == State::kReal; }

  // Puts a seek to the filter. If the file must be read, the caller goes on to do that.
  bool MustRead(const rdb::Slice* target, bool backward) {
    // An asynchronous seek comes twice.
    if (options_.async_io && real() && real_->status().IsTryAgain()) return true;
    const FileFilter::Answer answer = Judge(target, backward);
    file_.Count(answer.outcome);
    if (answer.has_placeholder) {
      file_.MakeKey(answer.placeholder, kPlaceholderSequence, placeholder_);
      state_ = backward ? State::kBehind : State::kAhead;
    } else {
      state_ = answer.outcome == Outcome::kSkipped ? State::kInvalid : State::kReal;
    }
    return real();
  }

  FileFilter::Answer Judge(const rdb::Slice* target, bool backward) {
    if (is_plain_) return {Outcome::kReadMode};
    if (skip_filters_) return {Outcome::kNoFilter};
    // A turn of the merge seeks to whatever it stood on, and a placeholder's prefix is no user's.
    const bool by_prefix =
        prefix_extractor_ != nullptr &&
        (!options_.total_order_seek || options_.auto_prefix_mode || options_.prefix_same_as_start);
    if (by_prefix && target != nullptr && SequenceOf(*target) != kPlaceholderSequence &&
        file_.LacksPrefix(*target, backward, options_, *prefix_extractor_)) {
      return {Outcome::kSkipped};
    }
    if (file_.standing() != Outcome::kPassed) return {file_.standing()};

    // The caller may change the bounds between seeks, so each seek reads them anew.
    const rdb::Slice* limit =
        backward ? options_.iterate_lower_bound : options_.iterate_upper_bound;
    // A backward scan that seeks anew at a placeholder must find true keys, or it would creep on.
    const bool is_reseek =
        backward && target != nullptr && SequenceOf(*target) == kPlaceholderSequence;
    const bool may_defer = !is_reseek && MayDefer(target != nullptr);
    if (limit == nullptr && !may_defer) {
      return {target == nullptr ? Outcome::kNoBound : Outcome::kReadMode};
    }
    ffi::RawSeek seek{};
    seek.target_end = seek.limit_end = ffi::End::Unbounded;
    if (target != nullptr) {
      seek.target = Raw(rdb::ExtractUserKeyAndStripTimestamp(*target, file_.timestamp_size()));
      // No true entry has so high a sequence number: such a target is just before its user key.
      const bool is_before = backward && SequenceOf(*target) >= kPlaceholderSequence &&
                             (file_.timestamp_size() == 0 || HasMaxTimestamp(*target));
      seek.target_end = is_before ? ffi::End::Excluded : ffi::End::Included;
    }
    if (limit != nullptr) {
      seek.limit = Raw(*limit);
      seek.limit_end = backward ? ffi::End::Included : ffi::End::Excluded;
    }
    seek.is_up = backward == file_.is_reversed();
    seek.is_backward = backward;
    seek.is_in_level = arena_ == nullptr;
    seek.may_defer = may_defer;
    if (seat_.group != nullptr && limit != nullptr) {
      seek.emptiness = seat_.group->Judge(seat_.place, seek);
    }
    const FileFilter::Answer answer = file_.Ask(seek, options_);
    const bool is_refused = answer.has_placeholder && KeepsToPrefix() &&
                            !SuitsExtractor(answer.placeholder, SliceOf(seek.target));
    return is_refused ? FileFilter::Answer{Outcome::kPassed} : answer;
  }

  bool HasMaxTimestamp(const rdb::Slice& target) const {
    return rdb::ExtractTimestampFromKey(target, file_.timestamp_size())
               .ToStringView()
               .find_first_not_of('\xff') == std::string::npos;
  }

  // Whether only the rows with the target's prefix are defined, or are yielded at all.
  bool KeepsToPrefix() const {
    return prefix_extractor_ != nullptr &&
           (options_.prefix_same_as_start ||
            (!options_.total_order_seek && !options_.auto_prefix_mode));
  }

  // Whether RocksDB may meet a placeholder within the bounds.
  bool MayDefer(bool has_target) const {
    // It would count towards that limit, and a backward scan of all versions would yield it.
    if (options_.max_skippable_internal_keys > 0 || options_.iter_start_ts != nullptr) return false;
    // A level's iterator comes to a file without a target when it leaves the one beside it, and
    // the placeholder might lie among that one's keys. A hash index can only seek to a prefix.
    if (!has_target && (arena_ == nullptr || KeepsToPrefix())) return false;
    return !file_.has_hash_index() || prefix_extractor_ == nullptr || options_.total_order_seek;
  }

  // RocksDB runs the extractor on a placeholder, and ends the scan at another prefix. That is right
  // where the placeholder has left the prefix's keys behind, and not where it only looks so.
  bool SuitsExtractor(const rdb::Slice& placeholder, const rdb::Slice& target) const {
    if (!prefix_extractor_->InDomain(placeholder)) return false;
    if (target.empty() || !prefix_extractor_->InDomain(target)) return true;
    const rdb::Slice prefix = prefix_extractor_->Transform(target);
    return target.starts_with(prefix) && (!placeholder.starts_with(prefix) ||
                                          prefix_extractor_->Transform(placeholder) == prefix);
  }

  // A step from a placeholder is a seek to it. One that turns round may be deferred in its turn.
  void Step(bool backward) {
    if (state_ == State::kInvalid) return;
    rdb::IterKey copy;
    const rdb::Slice from = copy.SetInternalKey(placeholder_.GetInternalKey());
    if ((state_ == State::kBehind) == backward) {
      file_.Count(Outcome::kWoken);
      state_ = State::kReal;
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
                                        skip_filters_ || !is_plain_,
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
  const Siblings::Seat seat_;
  rdb::InternalIterator* real_ = nullptr;
  rdb::PinnedIteratorsManager* pinned_manager_ = nullptr;
  State state_ = State::kInvalid;
  const bool skip_filters_;
  // Every seek goes to the real iterator.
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
