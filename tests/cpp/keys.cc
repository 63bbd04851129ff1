#include "keys.h"

#include <set>

namespace {

std::string BigEndian(uint64_t number, int bytes) {
  std::string key;
  while (bytes-- > 0) key.push_back(static_cast<char>(number >> (8 * bytes)));
  return key;
}

std::string Draw(uint64_t style, Dice& dice) {
  const uint64_t any = dice.Any(), group = dice.Below(12);
  switch (style) {
    case 0:
      return BigEndian(any, 8);
    case 1:  // Dense runs, at both ends of the domain among other places.
      return BigEndian((group << 61) - 150 + any % 300, 8);
    case 2:
      return BigEndian(group * 0x15151515, 4) + BigEndian(any >> 24, 8);
    case 3:
      return "user" + std::to_string(any >> (4 * group));
    default: {
      std::string key;
      while (key.size() < group) key.push_back("\x00\x01m\xfe\xff"[dice.Below(5)]);
      return key;
    }
  }
}

}  // namespace

std::vector<std::string> KeyPool(uint64_t seed) {
  constexpr uint64_t kStyles = 5;
  Dice dice(seed);
  std::set<std::string> keys;
  const uint64_t style = seed % (kStyles + 1);
  while (keys.size() < 2000)
    keys.insert(Draw(style == kStyles ? dice.Below(kStyles) : style, dice));
  return {keys.begin(), keys.end()};
}

std::string Beside(std::string key, Dice& dice) {
  const uint64_t how = dice.Below(9);
  const size_t at = key.size() - dice.Below(dice.Below(key.size() + 1) + 1);
  if (how == 0) key.resize(at);
  if (how == 1) key.push_back('\x00');
  if (how == 2) key.append(1 + dice.Below(9), '\xff');
  if (how == 3 && !key.empty()) ++key.back();
  if (how == 4 && !key.empty()) --key.back();
  if (how == 5 && at < key.size()) key[at] = static_cast<char>(dice.Any());
  return key;
}
