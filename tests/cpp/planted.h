// Faulty policies, to show that the tests can fail.

#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <thread>

#include "cpp/compat/filter_bits.h"
#include "cpp/policy/policy.h"
#include "cpp/policy/range_probe.h"

// Moves one placeholder in four past the keys that it should stand before.
class PlantedPolicy final : public bloomrf::Policy {
  struct Reader final : ROCKSDB_NAMESPACE::FilterBitsReader {
    using FilterBitsReader::MayMatch;
    bool MayMatch(const ROCKSDB_NAMESPACE::Slice& key) override {
      const bool maybe = honest->MayMatch(key);
      bloomrf::RangeProbe* probe = bloomrf::RangeProbe::Behind(key);
      if (probe == nullptr) return maybe;
      // So that every seek comes through here.
      probe->answered_by = nullptr;
      const auto& stand = probe->result;
      if (stand && stand->verdict == bloomrf::ffi::Verdict::Deferred && ++deferred % 4 == 0) {
        uint8_t* bytes = const_cast<uint8_t*>(stand->placeholder.data);
        if (const size_t size = std::min<size_t>(stand->placeholder.len, 8)) {
          bytes[size - 1] = probe->seek.is_up ? bytes[size - 1] | 0x3f : bytes[size - 1] & 0xc0;
        }
      }
      return maybe;
    }
    std::unique_ptr<FilterBitsReader> honest;
    std::atomic<int> deferred = 0;
  };

  ROCKSDB_NAMESPACE::FilterBitsReader* GetFilterBitsReader(
      const ROCKSDB_NAMESPACE::Slice& contents) const override {
    auto* reader = new Reader;
    reader->honest.reset(Policy::GetFilterBitsReader(contents));
    return reader;
  }
};

// Never finishes a flush.
class HangingPolicy final : public bloomrf::Policy {
  ROCKSDB_NAMESPACE::FilterBitsBuilder* GetBuilderWithContext(
      const ROCKSDB_NAMESPACE::FilterBuildingContext&) const override {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
};
