// A table iterator that makes RocksDB's own, the *real* one, only when it is needed. Until then it
// is invalid, or stands on a placeholder. `Derived` decides which, and this class does the rest.

#pragma once

#include "db_iter_view.h"
#include "memory/arena.h"
#include "table.h"
#include "table/block_based/block_based_table_iterator.h"

namespace bloomrf::compat {

#if BLOOMRF_ROCKSDB >= 908
BLOOMRF_EXPOSE(ExtractorTag, BlockBasedTableIterator::prefix_extractor_);
BLOOMRF_EXPOSE(TrimPrefixTag, BlockBasedTableIterator::seek_key_prefix_for_readahead_trimming_);
#endif

// What RocksDB makes a table's iterator with. All of it outlives the iterator.
struct IteratorArguments {
  const ReadOptions& options;
  const SliceTransform* extractor;
  // The files of level 0 share the scan's arena. A level's iterator gives its file none.
  Arena* arena;
  bool skip_filters;

  bool is_in_level() const { return arena == nullptr; }
  void* AllocateInArena(size_t size) const { return arena->AllocateAligned(size); }
};

// `File` is a `Table`, and `Derived` has these:
//   Move(target, backward)        any seek; the target of SeekToFirst and SeekToLast is null
//   StepOffPlaceholder(backward)  a Next or a Prev from a placeholder
//   OnNewOwner()                  `Owner()` has changed
//   bypasses_filter()             whether the real iterator gets all seeks, and must filter them
//   withholds_extractor()         whether the real iterator is to get no prefix extractor
template <typename Derived, typename File>
class LazyIterator : public InternalIterator {
 public:
  ~LazyIterator() override {
    if (real_ != nullptr) given_.is_in_level() ? delete real_ : real_->~InternalIteratorBase();
  }

  void Seek(const Slice& target) final { self().Move(&target, /*backward=*/false); }
  void SeekForPrev(const Slice& target) final { self().Move(&target, /*backward=*/true); }
  void SeekToFirst() final { self().Move(nullptr, /*backward=*/false); }
  void SeekToLast() final { self().Move(nullptr, /*backward=*/true); }

// A scan makes several of these calls for each row. Where the real iterator's class is known, its
// method is compiled in here, since a second virtual call would cost the scan about 3%.
#define BLOOMRF_FORWARD(call, otherwise)                                   \
  (state_ == State::kReal          ? stock().BlockBasedTableIterator::call \
   : state_ == State::kRealWrapped ? real_->call                           \
                                   : (otherwise))

  void Next() final {
    is_next_to_target_ &= !is_on_true_key();
    is_on_true_key() ? real_->Next() : Step(/*backward=*/false);
  }
  void Prev() final {
    if (state_ == State::kReal) return Stepping().BlockBasedTableIterator::Prev();
    is_next_to_target_ &= !is_on_true_key();
    is_on_true_key() ? real_->Prev() : Step(/*backward=*/true);
  }
  bool NextAndGetResult(IterateResult* out) final {
    if (state_ == State::kReal) return Stepping().BlockBasedTableIterator::NextAndGetResult(out);
    is_next_to_target_ &= !is_on_true_key();
    return is_on_true_key() ? real_->NextAndGetResult(out) : StepAndGetResult(out);
  }
  bool Valid() const final { return BLOOMRF_FORWARD(Valid(), is_on_placeholder()); }
  Slice key() const final { return BLOOMRF_FORWARD(key(), placeholder_); }
  Slice user_key() const final {
    return BLOOMRF_FORWARD(user_key(), is_on_placeholder() ? UserKeyOf(placeholder_) : Slice());
  }
  bool PrepareValue() final { return BLOOMRF_FORWARD(PrepareValue(), is_on_placeholder()); }
  // At an address that no row's value has, since the property `is-value-pinned` compares the two.
  Slice value() const final {
    return BLOOMRF_FORWARD(value(), Slice(reinterpret_cast<const char*>(this), 0));
  }
#if BLOOMRF_ROCKSDB >= 908
  uint64_t write_unix_time() const final {
    return BLOOMRF_FORWARD(write_unix_time(), InternalIteratorBase::write_unix_time());
  }
#endif
  Status status() const final { return BLOOMRF_FORWARD(status(), Status::OK()); }
  bool MayBeOutOfLowerBound() final { return BLOOMRF_FORWARD(MayBeOutOfLowerBound(), true); }
  // Under kOutOfBound a level keeps this iterator, and with it the block that it has read.
  IterBoundCheck UpperBoundCheckResult() final {
    using enum IterBoundCheck;
    return BLOOMRF_FORWARD(UpperBoundCheckResult(),
                           state_ == State::kOutOfBound ? kOutOfBound : kUnknown);
  }
  bool IsKeyPinned() const final { return BLOOMRF_FORWARD(IsKeyPinned(), false); }
  bool IsValuePinned() const final { return BLOOMRF_FORWARD(IsValuePinned(), false); }
#if BLOOMRF_ROCKSDB >= 810
  bool IsDeleteRangeSentinelKey() const final {
    return BLOOMRF_FORWARD(IsDeleteRangeSentinelKey(), false);
  }
#endif

#undef BLOOMRF_FORWARD

  void SetPinnedItersMgr(PinnedIteratorsManager* manager) final {
    pinned_manager_ = manager;
    self().OnNewOwner();
    if (real_ != nullptr) real_->SetPinnedItersMgr(manager);
  }
  Status GetProperty(std::string name, std::string* value) final {
    return Real().GetProperty(std::move(name), value);
  }
#if BLOOMRF_ROCKSDB >= 810
  void GetReadaheadState(ReadaheadFileInfo* info) final {
    if (real_ != nullptr) real_->GetReadaheadState(info);
  }
  void SetReadaheadState(ReadaheadFileInfo* info) final {
    if (given_.options.adaptive_readahead) Real().SetReadaheadState(info);
  }
#endif
#if BLOOMRF_ROCKSDB >= 1001
  // A MultiScan with no limit prepares nothing, and RocksDB would follow its null pointer.
#if BLOOMRF_ROCKSDB >= 1006
  void Prepare(const MultiScanArgs* scans) final {
#else
  void Prepare(const std::vector<ScanOptions>* scans) final {
#endif
    if (scans == nullptr) return;
    must_seek_ = true;
    Real().Prepare(scans);
  }
#endif

 protected:
  LazyIterator(File& file, const IteratorArguments& given) : file_(file), given_(given) {}

  bool has_owner() const { return pinned_manager_ != nullptr; }
  DBIterView Owner() const { return {pinned_manager_, file_.comparator}; }
  bool is_on_true_key() const { return state_ == State::kReal || state_ == State::kRealWrapped; }
  bool is_on_placeholder() const { return state_ == State::kPlaceholder; }
  bool has_real() const { return real_ != nullptr; }
  // An asynchronous seek comes twice, and has come once.
  bool is_seek_pending() const { return IsAsync(given_.options) && status().IsTryAgain(); }

  // `key` must stay alive until the next move.
  void StandOn(const Slice& key) {
    placeholder_ = key;
    state_ = State::kPlaceholder;
  }
  // If it `is_out_of_bound`, no later file of its level has a row for the scan either.
  void Invalidate(bool is_out_of_bound) {
    placeholder_ = {};
    state_ = is_out_of_bound ? State::kOutOfBound : State::kInvalid;
  }
  [[gnu::always_inline]] void SeekReal(const Slice* target, bool backward) {
    state_ = file_.wraps_iterators ? State::kRealWrapped : State::kReal;
    if (target == nullptr) return backward ? Real().SeekToLast() : Real().SeekToFirst();
    backward ? Real().SeekForPrev(*target) : Real().Seek(*target);
  }

  InternalIterator& Real() {
    if (real_ != nullptr) return *real_;
    real_ = file_.stock().NewIterator(
        given_.options, self().withholds_extractor() ? nullptr : given_.extractor, given_.arena,
        given_.skip_filters || !self().bypasses_filter(), TableReaderCaller::kUserIterator,
        /*compaction_readahead_size=*/0, /*allow_unprepared_value=*/true);
    if (pinned_manager_ != nullptr) real_->SetPinnedItersMgr(pinned_manager_);
    return *real_;
  }

  // A read that may not wait for the disk can leave the real iterator `Incomplete` for good. A
  // level replaces a file's iterator that says so, but ours must say OK on a placeholder. So the
  // real one is then dropped.
  bool is_real_incomplete() const {
    return real_ != nullptr && given_.options.read_tier != kReadAllTier && !real_->Valid() &&
           real_->status().IsIncomplete();
  }
  // It may still hold the blocks of pinned keys.
  void DropReal() {
    pinned_manager_->PinningEnabled() ? pinned_manager_->PinIterator(real_) : delete real_;
    real_ = nullptr;
    Invalidate(/*is_out_of_bound=*/false);
  }

  // Under `prefix_same_as_start` the real iterator *trims* its read-ahead to its target's prefix.
  // This says whether its next seek may. It skips its filters, so trimming is its only use of the
  // extractor, and taking that away turns trimming off.
  void AllowTrimming([[maybe_unused]] bool is_allowed) {
#if BLOOMRF_ROCKSDB >= 908
    if (file_.wraps_iterators) return;
    Real();
    stock().*MemberOf(ExtractorTag()) = is_allowed ? given_.extractor : nullptr;
    (stock().*MemberOf(TrimPrefixTag())).clear();
#endif
  }

  // Where in the file the block is that it stands in, if that is known.
  std::optional<uint64_t> BlockOffset() const {
#if BLOOMRF_ROCKSDB >= 810
    if (state_ == State::kReal && stock().index_iter_->Valid()) {
      return stock().index_iter_->value().handle.offset();
    }
#endif
    return std::nullopt;
  }

  File& file_;
  const IteratorArguments given_;
  // The real iterator must see each seek: in a tailing iterator, and once a MultiScan has prepared
  // it. Also where RocksDB 8.10 writes over a pinned row's timestamp whenever it seeks anew, since
  // skipped files and placeholders would make it do that more often.
  bool must_seek_ = given_.options.tailing ||
                    (BLOOMRF_ROCKSDB < 908 && given_.options.pin_data && file_.timestamp_size > 0);
  // The file has no key between the user's last target and where it stands. `Derived` sets this.
  bool is_next_to_target_ = false;

 private:
  // With kRealWrapped, the real iterator is a wrapper round a BlockBasedTableIterator.
  enum class State : uint8_t { kInvalid, kOutOfBound, kPlaceholder, kReal, kRealWrapped };

  Derived& self() { return static_cast<Derived&>(*this); }
  BlockBasedTableIterator& stock() const { return *static_cast<BlockBasedTableIterator*>(real_); }

  // The real iterator, which is about to leave the key that its last seek found.
  BlockBasedTableIterator& Stepping() {
    is_next_to_target_ = false;
    return stock();
  }

  [[gnu::noinline]] void Step(bool backward) {
    if (is_on_placeholder()) self().StepOffPlaceholder(backward);
  }
  [[gnu::noinline]] bool StepAndGetResult(IterateResult* result) {
    Step(/*backward=*/false);
    if (!Valid()) return false;
    *result = {key(), UpperBoundCheckResult(), /*value_prepared=*/false};
    // With embedded blobs, `key()` decodes the entry, and a damaged one makes the iterator invalid.
    return Valid();
  }

  State state_ = State::kInvalid;
  InternalIterator* real_ = nullptr;
  PinnedIteratorsManager* pinned_manager_ = nullptr;
  Slice placeholder_;
};

}  // namespace bloomrf::compat
