// Seeded keys, and bounds that fall on and beside them.

#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <vector>

class Dice {
 public:
  explicit Dice(uint64_t seed) : engine_(seed) {}

  uint64_t Any() { return engine_(); }
  uint64_t Below(uint64_t limit) { return engine_() % limit; }
  bool OneIn(uint64_t count) { return Below(count) == 0; }

 private:
  std::mt19937_64 engine_;
};

// Distinct keys in byte order. The seed picks their style: numbers, series, ragged strings or a
// mix.
std::vector<std::string> KeyPool(uint64_t seed);

// `key`, or a string close to it on either side.
std::string Beside(std::string key, Dice& dice);
