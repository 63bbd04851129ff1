// Prefix extractors that trust their input, as one written `|key| &key[..8]` in Rust does.

#pragma once

#include <cstdio>
#include <cstdlib>
#include <functional>
#include <string_view>
#include <utility>

#include "check.h"
#include "rocksdb/slice_transform.h"

// Takes every string to be in its domain, and aborts on one that does not start with a prefix.
class Trusting final : public rdb::SliceTransform {
 public:
  // The length of the prefix that a string starts with, or 0 if there is none.
  using Measure = std::function<size_t(std::string_view)>;

  explicit Trusting(Measure measure) : measure_(std::move(measure)) {}

  const char* Name() const override { return "test.Trusting"; }
  bool InDomain(const rdb::Slice&) const override { return true; }
  rdb::Slice Transform(const rdb::Slice& key) const override {
    const size_t size = measure_(key.ToStringView());
    if (size == 0 || size > key.size()) {
      std::fprintf(stderr, "the extractor was given %s\n", key.ToString(/*hex=*/true).c_str());
      std::abort();
    }
    return {key.data(), size};
  }

 private:
  const Measure measure_;
};
