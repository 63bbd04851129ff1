// One round of the differential test: a seeded stream of operations under one set-up.

#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

#include "setups.h"

// An answer under bloomRF was not that of a database with no filter.
struct Mismatch : std::runtime_error {
  using runtime_error::runtime_error;
};

// A fault that the test must notice.
enum class Plant { kNothing, kWrongPlaceholder, kHang };

struct Totals {
  uint64_t operations = 0;
  // Under ask=always, and under ask=adaptive.
  uint64_t skipped = 0, deferred = 0, woken = 0, passed = 0;
  uint64_t unasked = 0;
  uint64_t rounds = 0;
  // The rounds whose costs were compared to their end.
  uint64_t costed_rounds = 0;
  // Of the default settings, and of the Bloom filter.
  uint64_t blocks = 0, bloom_blocks = 0, loads = 0, bloom_loads = 0;
};

// Requires the same answers under each of `layouts` as with no filter. Each is asked always, and
// the last also adaptively.
void CompareAnswers(const Setup& setup, uint64_t seed, uint64_t operations,
                    const std::vector<std::string>& layouts, Plant plant, Totals& totals);

// Requires that the default settings cost no more than a 10-bit Bloom filter.
void CompareCosts(Setup setup, uint64_t seed, uint64_t operations, Totals& totals);

// One drawn set-up may leave the filter nothing to do, or part from the Bloom filter at once. Many
// together must not.
void CheckDrawnTotals(const Totals& totals);
