// Seeded keys, and bounds that fall on and beside them.

#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <string_view>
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

// What comes before the part of a key that the seed styles.
struct KeyForm {
  enum class Groups { kNone, kEightBytes, kUpToColon };

  // All keys start with this.
  std::string head = "";
  // Then comes the name of one of a few groups.
  Groups groups = Groups::kNone;

  // The length of the head and the group that `key` starts with, or 0 if it starts with none.
  size_t GroupEnd(std::string_view key) const;
};

// Distinct keys in byte order. The seed picks their style: numbers, series, ragged strings or a
// mix.
std::vector<std::string> KeyPool(uint64_t seed, const KeyForm& form);

// `whole`, or a string close to it on either side that has its first `kept` bytes.
std::string Beside(const std::string& whole, size_t kept, Dice& dice);
