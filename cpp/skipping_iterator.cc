#include "skipping_iterator.h"

#include <new>
#include <string>
#include <utility>

#include "memory/arena.h"
#include "recycler.h"
#include "siblings.h"

namespace bloomrf {
namespace {

// A skipped seek leaves the iterator invalid, where the real one would rest on a key outside the
// bounds. It never reports kOutOfBound: the next file of the level may still have keys in range.
class SkippingIterator final : public rdb::InternalIterator {
 public:
  SkippingIterator(FileFilter& file, const rdb::ReadOptions& options,
                   const rdb::SliceTransform* prefix_extractor, rdb::Arena* arena,
                   bool allow_unprepared_value)
      : file_(file),
        options_(options),
        prefix_extractor_(prefix_extractor),
        arena_(arena),
        seat_(arena == nullptr ? Siblings::Seat() : Siblings::Join(file, *arena)),
        allow_unprepared_value_(allow_unprepared_value) {}

  ~SkippingIterator() override {
    if (seat_.group != nullptr) seat_.group->Leave();
    if (arena_ == nullptr) {
      delete real_;
    } else if (real_ != nullptr) {
      real_->~InternalIteratorBase();
    }
  }

  // A level's iterator gives no arena, and deletes one of these for each file that it visits.
  static void* operator new(size_t) { return Recycler<sizeof(SkippingIterator)>::Take(); }
  static void operator delete(void* memory) { Recycler<sizeof(SkippingIterator)>::Give(memory); }

  // The caller may change the bounds between seeks, so each seek reads them anew.
  void Seek(const rdb::Slice& target) override {
    if (!SkipsForward(rdb::ExtractUserKey(target))) Live().Seek(target);
  }

  void SeekToFirst() override {
    if (!SkipsForward(rdb::Slice())) Live().SeekToFirst();
  }

  void SeekForPrev(const rdb::Slice& target) override {
    // No entry has the highest sequence number: such a target stands just below its user key.
    const bool below = rdb::ExtractInternalKeyFooter(target) >> 8 == rdb::kMaxSequenceNumber;
    const ffi::End end = below ? ffi::End::Excluded : ffi::End::Included;
    if (!SkipsBackward(rdb::ExtractUserKey(target), end)) Live().SeekForPrev(target);
  }

  // Stepping back, a level's iterator does not test the lower bound: it goes on until a file
  // yields a key, and skipping would send it through all of them.
  void SeekToLast() override {
    if (arena_ == nullptr || !SkipsBackward(rdb::Slice(), ffi::End::Unbounded)) Live().SeekToLast();
  }

  void Next() override {
    if (live()) real_->Next();
  }
  bool NextAndGetResult(rdb::IterateResult* result) override {
    return live() && real_->NextAndGetResult(result);
  }
  void Prev() override {
    if (live()) real_->Prev();
  }
  bool PrepareValue() override { return live() && real_->PrepareValue(); }

  bool Valid() const override { return live() && real_->Valid(); }
  rdb::Slice key() const override { return live() ? real_->key() : rdb::Slice(); }
  rdb::Slice user_key() const override { return live() ? real_->user_key() : rdb::Slice(); }
  rdb::Slice value() const override { return live() ? real_->value() : rdb::Slice(); }
  uint64_t write_unix_time() const override {
    return live() ? real_->write_unix_time() : InternalIteratorBase::write_unix_time();
  }
  rdb::Status status() const override { return live() ? real_->status() : rdb::Status::OK(); }
  bool MayBeOutOfLowerBound() override { return !live() || real_->MayBeOutOfLowerBound(); }
  rdb::IterBoundCheck UpperBoundCheckResult() override {
    return live() ? real_->UpperBoundCheckResult() : rdb::IterBoundCheck::kUnknown;
  }
  bool IsKeyPinned() const override { return live() && real_->IsKeyPinned(); }
  bool IsValuePinned() const override { return live() && real_->IsValuePinned(); }
  bool IsDeleteRangeSentinelKey() const override {
    return live() && real_->IsDeleteRangeSentinelKey();
  }

  void SetPinnedItersMgr(rdb::PinnedIteratorsManager* manager) override {
    pinned_manager_ = manager;
    if (real_ != nullptr) real_->SetPinnedItersMgr(manager);
  }
  void SetRangeDelReadSeqno(rdb::SequenceNumber sequence) override {
    range_del_sequence_ = sequence;
    if (real_ != nullptr) real_->SetRangeDelReadSeqno(sequence);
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
  void Prepare(const rdb::MultiScanArgs* scans) override {
    multi_scan_ = true;
    Real().Prepare(scans);
  }

 private:
  enum class State : uint8_t { kSkipped, kLive };

  bool live() const { return state_ == State::kLive; }

  // A MultiScan must see each seek that it prepared for, and an asynchronous seek its second half.
  bool MustForward() const {
    return multi_scan_ || (options_.async_io && live() && real_->status().IsTryAgain());
  }

  bool SkipsForward(const rdb::Slice& low) {
    const rdb::Slice* upper = options_.iterate_upper_bound;
    return upper == nullptr ? Decline(Outcome::kNoBound) : Skips({low, *upper, ffi::End::Excluded});
  }

  bool SkipsBackward(const rdb::Slice& high, ffi::End end) {
    const rdb::Slice* lower = options_.iterate_lower_bound;
    return lower == nullptr ? Decline(Outcome::kNoBound) : Skips({*lower, high, end});
  }

  bool Skips(const Range& range) {
    if (MustForward()) return multi_scan_ && Decline(Outcome::kReadMode);
    state_ = State::kSkipped;
    return file_.Skips(
        range, options_,
        seat_.group == nullptr ? std::nullopt : seat_.group->Judge(seat_.place, range));
  }

  bool Decline(Outcome why) {
    file_.Count(why);
    return false;
  }

  rdb::InternalIterator& Real() {
    if (real_ == nullptr) {
      // RocksDB's prefix filtering can drop rows of a range that crosses prefixes, even under
      // auto_prefix_mode. The range has been judged as a whole, so leave that filtering out.
      const bool skip_filters = options_.iterate_upper_bound != nullptr &&
                                !options_.prefix_same_as_start &&
                                file_.standing() == Outcome::kPassed;
      real_ = file_.table().NewIterator(options_, prefix_extractor_, arena_, skip_filters,
                                        rdb::TableReaderCaller::kUserIterator,
                                        /*compaction_readahead_size=*/0, allow_unprepared_value_);
      if (pinned_manager_ != nullptr) real_->SetPinnedItersMgr(pinned_manager_);
      if (range_del_sequence_ != kNoSequence) real_->SetRangeDelReadSeqno(range_del_sequence_);
    }
    return *real_;
  }

  rdb::InternalIterator& Live() {
    state_ = State::kLive;
    return Real();
  }

  static constexpr rdb::SequenceNumber kNoSequence = ~rdb::SequenceNumber{0};

  FileFilter& file_;
  const rdb::ReadOptions& options_;
  const rdb::SliceTransform* const prefix_extractor_;
  rdb::Arena* const arena_;
  const Siblings::Seat seat_;
  rdb::InternalIterator* real_ = nullptr;
  rdb::PinnedIteratorsManager* pinned_manager_ = nullptr;
  rdb::SequenceNumber range_del_sequence_ = kNoSequence;
  State state_ = State::kSkipped;
  const bool allow_unprepared_value_;
  bool multi_scan_ = false;
};

}  // namespace

rdb::InternalIterator* NewSkippingIterator(FileFilter& file, const rdb::ReadOptions& options,
                                           const rdb::SliceTransform* prefix_extractor,
                                           rdb::Arena* arena, bool allow_unprepared_value) {
  if (arena == nullptr) {
    return new SkippingIterator(file, options, prefix_extractor, arena, allow_unprepared_value);
  }
  return ::new (arena->AllocateAligned(sizeof(SkippingIterator)))
      SkippingIterator(file, options, prefix_extractor, arena, allow_unprepared_value);
}

}  // namespace bloomrf
