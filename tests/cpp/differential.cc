// Runs one stream of operations against RocksDB with no filter and with each layout, under every
// fixed set-up and under random ones, and requires the same answers. The default must also cost no
// more than RocksDB's Bloom filter does.
//
//   --operations TOTAL   run laps until there have been so many
//   --round OPERATIONS   of one set-up
//   --random COUNT       random set-ups in a lap, after the fixed ones
//   --seed SEED
//   --setup NAME         only this one, or `random`
//   --layout NAME        only this one
//   --patience SECONDS   for one step
//   --plant, --plant-hang   add a fault, which the test must notice
//
// Exit codes: 0 all answers matched, 3 one differed, 4 a step did not end, 1 anything else.

#include <algorithm>
#include <iomanip>
#include <iostream>
#include <map>
#include <optional>

#include "random_setup.h"
#include "rounds.h"
#include "watchdog.h"

namespace {

struct Arguments {
  std::map<std::string, uint64_t> numbers = {{"--operations", 1},
                                             {"--seed", 1},
                                             {"--round", 12000},
                                             {"--random", 60},
                                             {"--patience", 120}};
  // The set-ups of one lap. A null one is drawn anew each time.
  std::vector<const Setup*> lap;
  std::vector<std::string> layouts = {"basic", "tuned", "fitted"};
  Plant plant = Plant::kNothing;
  // Those that a replay needs again.
  std::string kept;
};

std::string NameOf(const Setup* setup) { return setup != nullptr ? setup->name : "random"; }

std::optional<Arguments> Parse(int count, char** words) {
  Arguments parsed;
  for (const Setup& setup : Setups()) parsed.lap.push_back(&setup);
  parsed.lap.push_back(nullptr);
  for (int at = 1; at < count; ++at) {
    const std::string flag = words[at], value = at + 1 < count ? words[at + 1] : "";
    if (flag == "--plant" || flag == "--plant-hang") {
      parsed.plant = flag == "--plant" ? Plant::kWrongPlaceholder : Plant::kHang;
      parsed.kept += " " + flag;
    } else if (flag == "--layout" && std::ranges::count(parsed.layouts, value) > 0) {
      parsed.layouts = {words[++at]};
      parsed.kept += " --layout " + value;
    } else if (flag == "--setup") {
      std::erase_if(parsed.lap, [&](const Setup* setup) { return NameOf(setup) != value; });
      ++at;
    } else if (parsed.numbers.contains(flag) && !value.empty() && value.size() < 20 &&
               value.find_first_not_of("0123456789") == std::string::npos) {
      parsed.numbers[flag] = std::stoull(words[++at]);
    } else {
      parsed.lap.clear();
    }
    if (parsed.lap.empty()) {
      std::cerr << "error: bad argument: " << flag << " " << value << "\n";
      return std::nullopt;
    }
  }
  if (parsed.lap.size() > 1) parsed.lap.resize(Setups().size() + parsed.numbers["--random"]);
  return parsed;
}

// Returns the program's exit code, which is 0 if it may go on.
int RunRound(const Setup& setup, uint64_t seed, const Arguments& arguments, Totals& totals) {
  const uint64_t operations = arguments.numbers.at("--round");
  std::string replay = "replay: scripts/differential --setup " + setup.name + " --seed " +
                       std::to_string(seed) + " --round " + std::to_string(operations) +
                       " --operations 1" + arguments.kept + "\n";
  if (setup.is_drawn()) replay = "drawn: " + setup.story + "\n" + replay;
  watchdog::Watch(replay, static_cast<unsigned>(arguments.numbers.at("--patience")));

  // A drawn set-up gets one layout. That is the last, `fitted`, 9 times in 11, as only it defers.
  std::vector<std::string> layouts = arguments.layouts;
  if (setup.is_drawn()) layouts = {layouts[std::min<size_t>(seed % 11, layouts.size() - 1)]};
  try {
    CompareAnswers(setup, seed, operations, layouts, arguments.plant, totals);
    CompareCosts(setup, seed, std::min<uint64_t>(operations, 6000), totals);
    if (setup.is_drawn() && layouts.back() == "fitted") CheckDrawnTotals(totals);
    return 0;
  } catch (const Mismatch& mismatch) {
    std::cerr << "FAILED: " << mismatch.what() << "\n" << replay;
    return 3;
  } catch (const std::exception& error) {
    std::cerr << "FAILED: " << error.what() << "\n" << replay;
    return 1;
  }
}

}  // namespace

int main(int count, char** words) {
  const std::optional<Arguments> arguments = Parse(count, words);
  if (!arguments) return 1;

  std::map<std::string, Totals> totals;
  uint64_t done = 0;
  // The seed picks one of six styles of key and one of five budgets. A step from lap to lap that is
  // prime to both brings each set-up to all of them.
  const uint64_t step = arguments->lap.size() == 1 ? 1 : arguments->lap.size() * 30 + 1;
  for (uint64_t first = arguments->numbers.at("--seed");
       done < arguments->numbers.at("--operations"); first += step) {
    uint64_t seed = first;
    for (const Setup* fixed : arguments->lap) {
      const Setup setup = fixed != nullptr ? *fixed : RandomSetup(seed);
      Totals& own = totals[setup.name];
      const uint64_t before = own.operations;
      if (const int code = RunRound(setup, seed++, *arguments, own)) return code;
      done += own.operations - before;
    }
    if (step > 1) std::cerr << done << " operations\n";
  }
  for (const auto& [name, of] : totals) {
    std::cout << "ok " << std::left << std::setw(28) << name << of.operations << " operations, "
              << of.skipped << " files skipped, " << of.deferred << " deferred, " << of.woken
              << " woken, " << of.passed << " passed, " << of.unasked << " unasked; " << of.blocks
              << " data blocks, Bloom " << of.bloom_blocks << "; " << of.loads << " loaded, Bloom "
              << of.bloom_loads << "\n";
  }
  std::cout << done << " operations on each database, and every answer matched\n";
}
