// Runs one stream of operations against RocksDB with no filter and with each layout, under every
// set-up, and requires the same answers. The default must also cost no more than RocksDB's Bloom
// filter does.
//
//   differential [--operations TOTAL] [--seed SEED] [--setup NAME] [--round OPERATIONS]
//                [--layout NAME] [--plant]
//
// Exit codes: 0 all answers matched, 3 one differed, 1 anything else went wrong.

#include <algorithm>
#include <iomanip>
#include <iostream>
#include <map>

#include "client.h"
#include "planted.h"

namespace {

const std::string kMismatch = "answers differ at operation ";

struct Totals {
  uint64_t operations = 0, skipped = 0, deferred = 0, passed = 0;
  // Of the default settings, and of the Bloom filter.
  uint64_t blocks = 0, bloom_blocks = 0;
};

// The default settings beside a 10-bit Bloom filter. The sizes of filters would steer automatic
// compactions, so these two databases are compacted by hand, and have the same files.
void CompareCosts(Setup setup, uint64_t seed, uint64_t operations, Totals& totals) {
  setup.options = "disable_auto_compactions=true;" + setup.options;
  setup.compacts_often = !setup.many_files;
  // With the filter turned off, its files are not filtered at all.
  setup.switches_filter = false;
  const auto policy = std::make_shared<bloomrf::Policy>();
  Check(policy->SetAll(setup.settings));
  Client ours(setup, seed, policy);
  Client bloom(setup, seed,
               std::shared_ptr<const rdb::FilterPolicy>(rdb::NewBloomFilterPolicy(10)));
  const Client::Cost &cost = ours.cost(), &usual = bloom.cost();
  while (ours.operations() < operations) {
    const uint64_t before = cost.comparisons, usual_before = usual.comparisons;
    const std::string& trace = ours.Step();
    Check(trace == bloom.Step(), "the Bloom filter's database answered otherwise:" + trace);
    const uint64_t walked = cost.comparisons - before;
    Check(walked <= 10 * (usual.comparisons - usual_before) + 3000,
          "one step made " + std::to_string(walked) + " comparisons:" + trace);
  }
  Check(
      100 * cost.blocks <= 105 * usual.blocks + 3 * usual.reads,
      "read " + std::to_string(cost.blocks) + " blocks, and Bloom " + std::to_string(usual.blocks));
  Check(cost.comparisons <= 2 * usual.comparisons, "made " + std::to_string(cost.comparisons) +
                                                       " comparisons, and Bloom " +
                                                       std::to_string(usual.comparisons));
  totals.blocks += cost.blocks;
  totals.bloom_blocks += usual.blocks;
}

void CheckCounters(const Setup& setup, const std::string& layout,
                   const bloomrf::Counters& counters) {
  Check(counters.unreadable + counters.unreadable_blocks == 0,
        layout + ": a filter was unreadable");
  if (setup.declines != nullptr) {
    // A file that lacks the prefix is skipped in any order, as under the Bloom filter.
    const bool by_prefix = setup.read_flag == &rdb::ReadOptions::prefix_same_as_start;
    Check((by_prefix || counters.skipped == 0) && counters.deferred == 0 &&
              counters.*setup.declines > 0,
          layout + ": did not decline, or gave the wrong reason");
  } else {
    // The paper's layouts cannot tell apart keys that share seven bytes.
    const uint64_t least = layout == "fitted" ? counters.passed / 10 : 0;
    Check(counters.skipped > least,
          layout + ": skipped only " + std::to_string(counters.skipped) + " files");
    Check(layout != "fitted" || setup.max_skippable_internal_keys > 0 ||
              setup.name == "hash-index" || counters.deferred > counters.woken,
          "no deferred file went unread");
  }
  Check(!setup.multi_scan || counters.read_mode > 0, layout + ": MultiScan was not declined");
}

void RunRound(const Setup& setup, uint64_t seed, uint64_t operations,
              const std::vector<std::string>& layouts, bool plant, Totals& totals) {
  struct Subject {
    std::string layout;
    std::shared_ptr<bloomrf::Policy> policy;
    std::unique_ptr<Client> client;
  };
  Client plain(setup, seed, nullptr);
  const int bits = std::array{22, 14, 22, 22, 60}[seed % 5];
  std::vector<Subject> subjects;
  for (const std::string& layout : layouts) {
    const auto policy =
        plant ? std::make_shared<PlantedPolicy>() : std::make_shared<bloomrf::Policy>();
    Check(policy->SetAll("layout=" + layout + ";bits_per_key=" + std::to_string(bits) + ";" +
                         setup.settings));
    subjects.push_back({layout, policy, std::make_unique<Client>(setup, seed, policy)});
  }
  while (plain.operations() < operations) {
    const std::string& expected = plain.Step();
    for (Subject& subject : subjects) {
      if (const std::string& got = subject.client->Step(); got != expected) {
        throw std::runtime_error(kMismatch + std::to_string(plain.operations()) +
                                 "\nwith no filter:" + expected + "\nwith " + subject.layout + ":" +
                                 got);
      }
    }
  }
  totals.operations += plain.operations();
  for (const Subject& subject : subjects) {
    const auto counters = subject.policy->tally()->Read<bloomrf::Counters>();
    CheckCounters(setup, subject.layout, counters);
    totals.skipped += counters.skipped;
    totals.deferred += counters.deferred;
    totals.passed += counters.passed;
  }
}

}  // namespace

int main(int count, char** arguments) {
  std::map<std::string, uint64_t> numbers = {
      {"--operations", 1}, {"--seed", 1}, {"--round", 12000}};
  std::vector<Setup> setups = Setups();
  std::vector<std::string> layouts = {"basic", "tuned", "fitted"};
  bool plant = false;
  for (int at = 1; at < count; ++at) {
    const std::string flag = arguments[at], value = at + 1 < count ? arguments[at + 1] : "";
    if (flag == "--plant") {
      plant = true;
    } else if (flag == "--layout" && std::ranges::count(layouts, value) > 0) {
      layouts = {arguments[++at]};
    } else if (flag == "--setup") {
      std::erase_if(setups, [&](const Setup& setup) { return setup.name != value; });
      ++at;
    } else if (numbers.contains(flag) && !value.empty() && value.size() < 20 &&
               value.find_first_not_of("0123456789") == std::string::npos) {
      numbers[flag] = std::stoull(arguments[++at]);
    } else {
      setups.clear();
    }
    if (setups.empty()) {
      std::cerr << "error: bad argument: " << flag << " " << value << "\n";
      return 1;
    }
  }

  std::map<std::string, Totals> totals;
  uint64_t done = 0;
  // The seed picks one of six styles of key. It moves on with each round and with each lap.
  for (uint64_t lap = 0; done < numbers["--operations"]; ++lap) {
    for (size_t index = 0; index < setups.size(); ++index) {
      const Setup& setup = setups[index];
      const uint64_t seed = numbers["--seed"] + 67 * lap + index,
                     before = totals[setup.name].operations;
      try {
        RunRound(setup, seed, numbers["--round"], layouts, plant, totals[setup.name]);
        CompareCosts(setup, seed, std::min<uint64_t>(numbers["--round"], 6000), totals[setup.name]);
      } catch (const std::exception& error) {
        const std::string what = error.what();
        std::cerr << "FAILED: " << what << "\nreplay: scripts/differential --setup " << setup.name
                  << " --seed " << seed << " --round " << numbers["--round"] << " --operations 1"
                  << (plant ? " --plant\n" : "\n");
        return what.starts_with(kMismatch) ? 3 : 1;
      }
      done += totals[setup.name].operations - before;
    }
    std::cerr << done << " operations\n";
  }
  for (const Setup& setup : setups) {
    const Totals& of = totals[setup.name];
    std::cout << "ok " << std::left << std::setw(28) << setup.name << of.operations
              << " operations, " << of.skipped << " files skipped, " << of.deferred << " deferred, "
              << of.passed << " passed; " << of.blocks << " blocks, Bloom " << of.bloom_blocks
              << "\n";
  }
  std::cout << done << " operations on each database, and every answer matched\n";
}
