// Reading filter blocks.

#pragma once

#include "../compat/filter_bits.h"
#include "key_lookup.h"
#include "range_probe.h"

namespace bloomrf {

// It keeps no pointer to its policy, as a block cache may outlive the database.
class BitsReader final : public compat::BitsReader {
 public:
  explicit BitsReader(rust::Box<ffi::BlockReader> block) : block_(std::move(block)) {}

  bool MayMatch(const Slice& key) override {
    RangeProbe* probe = RangeProbe::Behind(key);
    if (probe == nullptr) return KeyLookup::Answer(*block_, Raw(key));
    probe->answered_by = &*block_;
    probe->result = block_->seek(probe->seek);
    return !IsSkip(probe->result->verdict);
  }

  void MayMatch(int count, Slice** keys, bool* may_match) override {
    std::array<ffi::RawKey, compat::kMultiGetBatch> batch;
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
class BuiltinReader final : public compat::BitsReader {
 public:
  explicit BuiltinReader(const Slice& contents) : builtin_(compat::NewBuiltinReader(contents)) {}

  bool MayMatch(const Slice& key) override {
    RangeProbe* probe = RangeProbe::Behind(key);
    if (probe != nullptr) probe->met_builtin_filter = true;
    return probe != nullptr || builtin_->MayMatch(key);
  }

  void MayMatch(int count, Slice** keys, bool* may_match) override {
    builtin_->MayMatch(count, keys, may_match);
  }

 private:
  const std::unique_ptr<compat::BitsReader> builtin_;
};

}  // namespace bloomrf
