// Times reads under bloomRF beside a 10-bit Bloom filter, and prints the worst ratio.
//
//   --storage KIND    memory: every block is in the block cache (the default)
//                     buffered: LZ4, a cache of 8 MB, and the page cache behind it
//                     direct: the same, with direct I/O
//   --rows COUNT      of the large tables; the default is 1000000
//   --rounds COUNT    the default is 31
//   --only TEXT       only the lines that contain this; it may be given several times
//   --beside SIDE     also time `always` (ask=always), `compacted` (Bloom on one sorted run), or
//                     `bloom` (a second database like the first, which shows the noise)
//
// Each read first runs untimed, so that asking has adapted to it. Then the databases take turns
// at the same operations, in rounds of about 10 ms. A speed is the median of the rounds' ratios.
// The databases are made under TMPDIR, which must not be a tmpfs for direct I/O.

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <future>
#include <map>
#include <optional>

#include "workloads.h"

namespace {

struct Arguments {
  std::string storage = "memory";
  uint64_t rows = 1'000'000, rounds = 31;
  std::vector<std::string> only, beside;
};

const std::map<std::string, std::string> kStorages = {
    {"memory", "block_based_table_factory={block_cache=1G};"},
    {"buffered", "compression=kLZ4Compression;block_based_table_factory={block_cache=8M};"},
    {"direct",
     "compression=kLZ4Compression;use_direct_reads=true;block_based_table_factory={block_cache=8M}"
     ";"},
};

std::optional<Arguments> Parse(int count, char** words) {
  Arguments parsed;
  for (int at = 1; at < count; at += 2) {
    const std::string flag = words[at], value = at + 1 < count ? words[at + 1] : "";
    const bool is_number = value.size() < 10 && value.find_first_not_of("0123456789") == value.npos;
    const uint64_t number = is_number ? std::strtoull(value.c_str(), nullptr, 10) : 0;
    if (flag == "--storage" && kStorages.contains(value)) {
      parsed.storage = value;
    } else if (flag == "--rows" && number >= 10'000) {
      parsed.rows = number / 1000 * 1000;
    } else if (flag == "--rounds" && number > 0) {
      parsed.rounds = number;
    } else if (flag == "--only" && !value.empty()) {
      parsed.only.push_back(value);
    } else if (flag == "--beside" &&
               (value == "always" || value == "compacted" || value == "bloom")) {
      parsed.beside.push_back(value);
    } else {
      std::cerr << "error: bad argument: " << flag << " " << value << "\n";
      return std::nullopt;
    }
  }
  return parsed;
}

// The Bloom filter's first, then the default's, then those of `--beside`.
using Sides = std::vector<std::unique_ptr<Database>>;

Sides Open(const Workload& workload, const Arguments& arguments) {
  std::vector<std::string> names = {"bloom", "default"};
  names.insert(names.end(), arguments.beside.begin(), arguments.beside.end());
  Sides sides;
  for (const std::string& name : names) {
    const char* filter = name == "default"  ? ""
                         : name == "always" ? "ask=always"
                                            : Database::kBloom;
    Database& db = *sides.emplace_back(std::make_unique<Database>(
        filter,
        "level_compaction_dynamic_level_bytes=false;write_buffer_size=1G;"
        "level0_slowdown_writes_trigger=1000;level0_stop_writes_trigger=1000;" +
            kStorages.at(arguments.storage),
        [&](rdb::Options& options) {
          Check(rdb::GetOptionsFromString(options, workload.table.options, &options));
        }));
    Load(db, workload.table, name == "compacted" ? kOneRun : workload.shape);
  }
  // In step, so that no side's blocks lie in better memory than another's.
  std::vector<std::unique_ptr<rdb::Iterator>> walks;
  for (const auto& db : sides) walks.emplace_back(db->Rows())->SeekToFirst();
  while (arguments.storage == "memory" && walks[0]->Valid()) {
    for (const auto& walk : walks) {
      if (walk->Valid()) walk->Next();
    }
  }
  return sides;
}

struct Turn {
  double seconds = 0;
  uint64_t checksum = 0, blocks = 0;
};

double Seconds(clockid_t clock) {
  timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

// Each of the read's threads does `count` operations.
Turn Run(const Read& read, const Database& db, uint64_t seed, uint64_t count) {
  // A read that never waits is timed by its thread's clock, which other programs disturb less.
  const bool may_wait = read.threads > 1 || db->GetDBOptions().use_direct_reads;
  const clockid_t clock = may_wait ? CLOCK_MONOTONIC : CLOCK_THREAD_CPUTIME_ID;
  const auto work = [&](int thread) {
    Reader reader(*db, Mix(seed) + thread);
    rdb::PerfContext& perf = *rdb::get_perf_context();
    perf.Reset();
    Turn turn;
    const double start = Seconds(clock);
    for (uint64_t at = 0; at < count; ++at) turn.checksum += read.run(reader);
    turn.seconds = Seconds(clock) - start;
    turn.blocks = perf.block_read_count + perf.block_cache_hit_count;
    return turn;
  };
  std::vector<std::future<Turn>> others;
  for (int thread = 1; thread < read.threads; ++thread) {
    others.push_back(std::async(std::launch::async, work, thread));
  }
  Turn turn = work(0);
  for (auto& other : others) turn.seconds = std::max(turn.seconds, other.get().seconds);
  return turn;
}

double Median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

// Prints the rest of the read's line, and returns the default's speed beside Bloom's.
double Measure(const Read& read, const Sides& sides, uint64_t rounds) {
  constexpr uint64_t kWarmUp = 2000;
  constexpr double kRoundSeconds = 0.01;
  double each = 0;
  for (size_t side = sides.size(); side-- > 0;) {
    each = Run(read, *sides[side], rounds, kWarmUp).seconds / kWarmUp;
  }
  const auto count = std::max<uint64_t>(static_cast<uint64_t>(kRoundSeconds / each), 20);

  std::vector<std::vector<double>> speeds(sides.size());
  std::vector<double> blocks(sides.size()), micros;
  for (uint64_t round = 0; round < rounds; ++round) {
    std::vector<Turn> turns(sides.size());
    for (size_t at = 0; at < sides.size(); ++at) {
      const size_t side = round % 2 == 0 ? at : sides.size() - 1 - at;
      turns[side] = Run(read, *sides[side], round, count);
    }
    for (size_t side = 0; side < sides.size(); ++side) {
      Check(turns[side].checksum == turns[0].checksum, read.name + ": the rows differ");
      speeds[side].push_back(turns[0].seconds / turns[side].seconds);
      blocks[side] += 1.0 * turns[side].blocks / count / rounds;
    }
    micros.push_back(1e6 * turns[0].seconds / count);
  }
  std::printf(" %.1f | %.2f |", Median(micros), blocks[0]);
  for (size_t side = 1; side < sides.size(); ++side) {
    std::printf(" %.2f | %.2f |", blocks[side], Median(speeds[side]));
  }
  std::printf("\n");
  std::fflush(stdout);
  return Median(speeds[1]);
}

void PrintHeading(const std::vector<std::string>& beside) {
  std::string heading = "| keys | shape | read | Bloom, µs | blocks | bloomRF, blocks | speed |";
  for (const std::string& name : beside) heading += " " + name + ", blocks | speed |";
  std::printf("%s\n|", heading.c_str());
  for (size_t column = 0; column < 7 + 2 * beside.size(); ++column) std::printf(" --- |");
  std::printf("\n");
}

}  // namespace

int main(int count, char** words) try {
  const std::optional<Arguments> arguments = Parse(count, words);
  if (!arguments) return 2;
  PrintHeading(arguments->beside);
  std::multimap<double, std::string> lines;
  for (const Workload& workload : Workloads(arguments->rows)) {
    Sides sides;
    for (const Read& read : workload.reads) {
      const std::string line =
          "| " + workload.table.name + " | " + workload.shape.name + " | " + read.name + " |";
      const auto is_in_line = [&](const std::string& text) { return line.find(text) != line.npos; };
      if (!arguments->only.empty() && std::ranges::none_of(arguments->only, is_in_line)) continue;
      if (sides.empty()) sides = Open(workload, *arguments);
      std::printf("%s", line.c_str());
      lines.emplace(Measure(read, sides, arguments->rounds), line);
    }
  }
  Check(!lines.empty(), "--only matches no line");
  std::printf("\nThe worst of %zu reads runs at %.2f times the Bloom filter's speed: %s\n",
              lines.size(), lines.begin()->first, lines.begin()->second.c_str());
} catch (const std::exception& error) {
  std::cerr << "error: " << error.what() << "\n";
  return 1;
}
