// The tables that the reads run on, and the shapes of their databases.

#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "tests/cpp/database.h"

// SplitMix64's output function.
inline uint64_t Mix(uint64_t x) {
  x += 0x9e3779b97f4a7c15;
  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
  x = (x ^ x >> 27) * 0x94d049bb133111eb;
  return x ^ x >> 31;
}

inline std::string Padded(uint64_t number, size_t digits) {
  const std::string text = std::to_string(number);
  return std::string(digits - std::min(digits, text.size()), '0') + text;
}

struct Table {
  std::string name;
  uint64_t rows;
  // The key of a row. Numbers past the last row give keys of the same kind, nearly all absent.
  std::function<std::string(uint64_t)> key;
  // RocksDB's options, as text.
  std::string options = "";
  // Writes a row. The default is a put.
  std::function<rdb::Status(rdb::DB&, uint64_t row, const std::string& key,
                            const std::string& value)>
      write = nullptr;
};

struct Shape {
  struct Run {
    int percent, level;
  };
  std::string name;
  // The oldest first.
  std::vector<Run> runs;
};

inline const Shape kOneRun{"1 run", {{100, 6}}};
inline const Shape kLeveled{"7 leveled runs",
                            {{80, 6}, {12, 5}, {4, 4}, {1, 0}, {1, 0}, {1, 0}, {1, 0}}};
inline const Shape kEven{"7 even runs",
                         {{15, 6}, {15, 5}, {14, 4}, {14, 0}, {14, 0}, {14, 0}, {14, 0}}};
inline const Shape kFour{"4 files", std::vector<Shape::Run>(4, {25, 0})};
inline const Shape kOverlapping{"20 files", std::vector<Shape::Run>(20, {5, 0})};

inline rdb::WriteOptions Unlogged() {
  rdb::WriteOptions options;
  options.disableWAL = true;
  return options;
}

// Deals the rows out to the runs. Values have about 120 bytes, and compress to about half.
inline void Load(Database& db, const Table& table, const Shape& shape) {
  uint64_t row = 0;
  for (const auto [percent, level] : shape.runs) {
    for (const uint64_t end = row + table.rows * percent / 100; row < end; ++row) {
      std::string value;
      for (uint64_t field = 0; field < 4; ++field) {
        value += "{\"field\":" + std::to_string(Mix(4 * row + field)) + "},";
      }
      const std::string key = table.key(row);
      Check(table.write ? table.write(*db, row, key, value) : db->Put(Unlogged(), key, value));
    }
    level == 0 ? Check(db->Flush({})) : db.MoveTo(level, /*file_bytes=*/16 << 20);
  }
}
