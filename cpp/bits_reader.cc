#include "bits_reader.h"

#include <algorithm>
#include <array>
#include <utility>

#include "key_lookup.h"
#include "table/multiget_context.h"

namespace bloomrf {
namespace {

thread_local Question* open_question = nullptr;

// It keeps no pointer to its policy, as a block cache may outlive the database.
class BitsReader final : public rdb::FilterBitsReader {
 public:
  explicit BitsReader(rust::Box<ffi::BlockReader> block) : block_(std::move(block)) {}

  bool MayMatch(const rdb::Slice& key) override {
    Question* question = Question::Behind(key);
    if (question == nullptr) return KeyLookup::Answer(*block_, Raw(key));
    question->answered_by = &*block_;
    question->stand = block_->seek(question->seek());
    return !IsSkip(question->stand->verdict);
  }

  void MayMatch(int count, rdb::Slice** keys, bool* may_match) override {
    std::array<ffi::RawKey, rdb::MultiGetContext::MAX_BATCH_SIZE> batch;
    std::array<ffi::Screening, batch.size()> screenings{};
    for (size_t done = 0, all = static_cast<size_t>(count); done < all; done += batch.size()) {
      const size_t size = std::min(batch.size(), all - done);
      for (size_t i = 0; i < size; ++i) batch[i] = Raw(*keys[done + i]);
      block_->screen_all({batch.data(), size}, {screenings.data(), size});
      KeyLookup::AnswerAll(*block_, {batch.data(), size}, screenings.data(), may_match + done);
    }
  }

 private:
  const rust::Box<ffi::BlockReader> block_;
};

// A built-in filter goes on serving points, and declines seeks.
class ForeignReader final : public rdb::FilterBitsReader {
 public:
  explicit ForeignReader(const rdb::Slice& contents)
      : builtin_(rdb::BuiltinFilterPolicy::GetBuiltinFilterBitsReader(contents)) {}

  bool MayMatch(const rdb::Slice& key) override {
    Question* question = Question::Behind(key);
    if (question == nullptr) return builtin_->MayMatch(key);
    question->foreign = true;
    return true;
  }

  void MayMatch(int count, rdb::Slice** keys, bool* may_match) override {
    builtin_->MayMatch(count, keys, may_match);
  }

 private:
  const std::unique_ptr<rdb::FilterBitsReader> builtin_;
};

}  // namespace

Question::Question(const ffi::RawSeek& seek) : seek_(seek) { open_question = this; }

Question::~Question() { open_question = nullptr; }

Question* Question::Behind(const rdb::Slice& key) {
  return key.data() == reinterpret_cast<const char*>(open_question) ? open_question : nullptr;
}

rdb::FilterBitsReader* NewBitsReader(const rdb::Slice& contents, Tally& tally) {
  if (!ffi::claims_block(Bytes(contents))) return new ForeignReader(contents);
  rust::Box<ffi::BlockReader> block = ffi::open_block(Bytes(contents));
  if (!block->is_readable()) tally.Count(Outcome::kUnreadableBlock);
  return new BitsReader(std::move(block));
}

}  // namespace bloomrf
