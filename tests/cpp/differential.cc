// Runs one stream of operations against RocksDB with no filter and with each layout, under every
// set-up, and requires the same answers.
//
//   differential [--operations TOTAL] [--seed SEED] [--setup NAME] [--round OPERATIONS] [--plant]
//
// Exit codes: 0 all answers matched, 3 one differed, 1 anything else went wrong.

#include <iomanip>
#include <iostream>
#include <map>

#include "client.h"
#include "cpp/bits_reader.h"

namespace {

// Now and then calls a range empty that may not be, to show that the test can fail.
class PlantedPolicy final : public bloomrf::Policy {
  struct Reader final : rdb::FilterBitsReader {
    using FilterBitsReader::MayMatch;
    bool MayMatch(const rdb::Slice& key) override {
      const bool maybe = honest->MayMatch(key);
      if (bloomrf::Question* question = bloomrf::Question::Behind(key)) {
        question->answered_by = nullptr;
        if (maybe && ++passed % 20 == 0) question->outcome = bloomrf::Outcome::kSkipped;
      }
      return maybe;
    }
    std::unique_ptr<rdb::FilterBitsReader> honest;
    int passed = 0;
  };

  rdb::FilterBitsReader* GetFilterBitsReader(const rdb::Slice& contents) const override {
    auto* reader = new Reader;
    reader->honest.reset(Policy::GetFilterBitsReader(contents));
    return reader;
  }
};

struct Mismatch : std::runtime_error {
  using runtime_error::runtime_error;
};

struct Totals {
  uint64_t operations = 0, skipped = 0, passed = 0;
};

void CheckCounters(const Setup& setup, const std::string& layout,
                   const bloomrf::Counters& counters) {
  Check(counters.unreadable + counters.unreadable_blocks == 0,
        layout + ": a filter was unreadable");
  if (setup.declines != nullptr) {
    Check(counters.skipped == 0 && counters.*setup.declines > 0,
          layout + ": did not decline, or gave the wrong reason");
  } else {
    // The paper's layouts cannot tell apart keys that share seven bytes.
    const uint64_t least = layout == "fitted" ? counters.passed / 10 : 0;
    Check(counters.skipped > least,
          layout + ": skipped only " + std::to_string(counters.skipped) + " files");
  }
  Check(!setup.multi_scan || counters.read_mode > 0, layout + ": MultiScan was not declined");
}

void RunRound(const Setup& setup, uint64_t seed, uint64_t operations, bool plant, Totals& totals) {
  struct Subject {
    std::string layout;
    std::shared_ptr<bloomrf::Policy> policy;
    std::unique_ptr<Client> client;
  };
  Client plain(setup, seed, nullptr);
  std::vector<Subject> subjects;
  for (const std::string layout : {"basic", "tuned", "fitted"}) {
    const auto policy =
        plant ? std::make_shared<PlantedPolicy>() : std::make_shared<bloomrf::Policy>();
    Check(policy->SetAll("layout=" + layout +
                         ";bits_per_key=" + std::array{"22", "14", "22", "22", "60"}[seed % 5]));
    subjects.push_back({layout, policy, std::make_unique<Client>(setup, seed, policy)});
  }
  while (plain.operations() < operations) {
    const std::string& expected = plain.Step();
    for (Subject& subject : subjects) {
      if (const std::string& got = subject.client->Step(); got != expected) {
        throw Mismatch("answers differ at operation " + std::to_string(plain.operations()) +
                       "\nwith no filter:" + expected + "\nwith " + subject.layout + ":" + got);
      }
    }
  }
  totals.operations += plain.operations();
  for (const Subject& subject : subjects) {
    const auto counters = subject.policy->tally()->Read<bloomrf::Counters>();
    CheckCounters(setup, subject.layout, counters);
    totals.skipped += counters.skipped;
    totals.passed += counters.passed;
  }
}

}  // namespace

int main(int count, char** arguments) {
  std::map<std::string, uint64_t> numbers = {
      {"--operations", 1}, {"--seed", 1}, {"--round", 12000}};
  std::vector<Setup> setups = Setups();
  bool plant = false;
  for (int at = 1; at < count; ++at) {
    const std::string flag = arguments[at], value = at + 1 < count ? arguments[at + 1] : "";
    if (flag == "--plant") {
      plant = true;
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
      const uint64_t seed = numbers["--seed"] + 49 * lap + index,
                     before = totals[setup.name].operations;
      try {
        RunRound(setup, seed, numbers["--round"], plant, totals[setup.name]);
      } catch (const std::exception& error) {
        std::cerr << "FAILED: " << error.what() << "\nreplay: scripts/differential --setup "
                  << setup.name << " --seed " << seed << " --round " << numbers["--round"]
                  << " --operations 1" << (plant ? " --plant\n" : "\n");
        return dynamic_cast<const Mismatch*>(&error) != nullptr ? 3 : 1;
      }
      done += totals[setup.name].operations - before;
    }
    std::cerr << done << " operations\n";
  }
  for (const Setup& setup : setups) {
    const Totals& of = totals[setup.name];
    std::cout << "ok " << std::left << std::setw(28) << setup.name << of.operations
              << " operations, " << of.skipped << " files skipped, " << of.passed << " passed\n";
  }
  std::cout << done << " operations on each of 4 databases, and every answer matched\n";
}
