// The reads that are timed.

#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <random>
#include <string>
#include <vector>

#include "tables.h"

// One thread's state during one round.
struct Reader {
  Reader(rdb::DB& database, uint64_t seed) : db(database), dice(seed) {}

  uint64_t Below(uint64_t limit) { return dice() % limit; }

  rdb::DB& db;
  std::mt19937_64 dice;
  // For the reads that keep an iterator.
  std::unique_ptr<rdb::Iterator> kept;
};

struct Read {
  std::string name;
  // One operation. It returns a checksum of its rows.
  std::function<uint64_t(Reader&)> run;
  int threads = 1;
};

struct Workload {
  Table table;
  Shape shape;
  std::vector<Read> reads;
};

// The large tables have `rows` rows.
std::vector<Workload> Workloads(uint64_t rows);
