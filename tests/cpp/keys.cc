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

constexpr uint64_t kGroups = 40;

// Some groups are neighbours, and some far apart.
std::string GroupName(KeyForm::Groups kind, uint64_t group) {
  const uint64_t id = group / 2 * (group / 2) * 0x9b00ff + group % 2;
  return kind == KeyForm::Groups::kEightBytes ? BigEndian(id, 8) : "g" + std::to_string(id) + ":";
}

}  // namespace

size_t KeyForm::GroupEnd(std::string_view key) const {
  if (groups == Groups::kNone || !key.starts_with(head)) return 0;
  key.remove_prefix(head.size());
  static const std::set<std::string, std::less<>> names = [] {
    std::set<std::string, std::less<>> all;
    for (uint64_t group = 0; group < kGroups; ++group) {
      all.insert({GroupName(Groups::kEightBytes, group), GroupName(Groups::kUpToColon, group)});
    }
    return all;
  }();
  const std::string_view name =
      key.substr(0, groups == Groups::kEightBytes ? 8 : key.find(':') + 1);
  return names.contains(name) ? head.size() + name.size() : 0;
}

std::vector<std::string> KeyPool(uint64_t seed, const KeyForm& form) {
  constexpr uint64_t kStyles = 5;
  Dice dice(seed);
  std::set<std::string> keys;
  const uint64_t style = seed % (kStyles + 1);
  while (keys.size() < 2000) {
    std::string key = form.head;
    if (form.groups != KeyForm::Groups::kNone) {
      // The last groups have few keys, so that most files lack them.
      key += GroupName(form.groups, dice.Below(1 + dice.Below(kGroups)));
    }
    keys.insert(key + Draw(style == kStyles ? dice.Below(kStyles) : style, dice));
  }
  return {keys.begin(), keys.end()};
}

std::string Beside(const std::string& whole, size_t kept, Dice& dice) {
  std::string key = whole.substr(kept);
  const uint64_t how = dice.Below(9);
  const size_t at = key.size() - dice.Below(dice.Below(key.size() + 1) + 1);
  if (how == 0) key.resize(at);
  if (how == 1) key.push_back('\x00');
  if (how == 2) key.append(1 + dice.Below(9), '\xff');
  if (how == 3 && !key.empty()) ++key.back();
  if (how == 4 && !key.empty()) --key.back();
  if (how == 5 && at < key.size()) key[at] = static_cast<char>(dice.Any());
  return whole.substr(0, kept) + key;
}
