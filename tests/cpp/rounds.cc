#include "rounds.h"

#include <array>
#include <memory>
#include <utility>

#include "async_env.h"
#include "blind.h"
#include "client.h"
#include "planted.h"
#include "watchdog.h"

namespace {

using Filter = std::shared_ptr<const rdb::FilterPolicy>;

struct Subject {
  std::string layout, ask;
  std::shared_ptr<bloomrf::Policy> policy;
};

std::shared_ptr<bloomrf::Policy> NewPolicy(Plant plant) {
  if (plant == Plant::kWrongPlaceholder) return std::make_shared<PlantedPolicy>();
  if (plant == Plant::kHang) return std::make_shared<HangingPolicy>();
  return std::make_shared<bloomrf::Policy>();
}

// The sizes of filters and the timing of threads steer automatic compactions. Two databases that
// are compacted by hand have the same files. With timestamps, RocksDB 10.4 can also compact one
// file of the last level again and again.
Setup CompactedByHand(Setup setup) {
  setup.options = "disable_auto_compactions=true;" + setup.options;
  setup.compacts_often = !setup.many_files;
  return setup;
}

// Returns the count of operations.
uint64_t RunBeside(const Filter& none, const std::vector<Subject>& subjects, const Setup& setup,
                   uint64_t seed, uint64_t operations) {
  // This changes no answer, but for ATurnWithinAPrefixLosesAFileThatReadsAhead in stock.cc.
  Setup safe = setup;
  safe.auto_readahead_size = false;
  Client plain(safe, seed, none);
  std::vector<std::unique_ptr<Client>> clients;
  for (const Subject& subject : subjects) {
    clients.push_back(std::make_unique<Client>(setup, seed, subject.policy));
  }
  while (plain.operations() < operations) {
    watchdog::Feed();
    const std::string& expected = plain.Step();
    for (size_t at = 0; at < clients.size(); ++at) {
      if (const std::string& got = clients[at]->Step(); got != expected) {
        throw Mismatch("answers differ at operation " + std::to_string(plain.operations()) +
                       "\nwith no filter:" + expected + "\nwith " + subjects[at].layout +
                       ", ask=" + subjects[at].ask + ":" + got);
      }
    }
  }
  return plain.operations();
}

// What a fixed set-up is there to show. A drawn one may leave the filter nothing to do.
void CheckCounters(const Setup& setup, const std::string& layout,
                   const bloomrf::Counters& counters) {
  if (setup.declines != nullptr) {
    // A file that lacks the prefix is skipped in any order, as under the Bloom filter.
    const bool by_prefix = setup.Has(&rdb::ReadOptions::prefix_same_as_start);
    Check((by_prefix || counters.skipped == 0) && counters.deferred == 0 &&
              counters.*setup.declines > 0,
          layout + ": did not decline, or gave the wrong reason");
  } else if (setup.evicts_filters) {
    Check(counters.no_filter > 0, layout + ": seeks loaded every filter that they missed");
  } else {
    // The paper's layouts cannot tell apart keys that share seven bytes.
    const uint64_t least = layout == "fitted" ? counters.passed / 10 : 0;
    Check(counters.skipped > least,
          layout + ": skipped only " + std::to_string(counters.skipped) + " files");
    // A placeholder has to keep to the target's prefix, and some styles of key have one row in
    // each.
    const bool may_defer =
        layout == "fitted" && setup.max_skippable_internal_keys == 0 && !setup.keeps_to_prefix();
    Check(!may_defer || counters.deferred > counters.woken, "no deferred file went unread");
  }
  Check(!setup.multi_scan || counters.read_mode > 0, layout + ": MultiScan was not declined");
}

void CheckAtMost(const std::string& what, uint64_t ours, uint64_t bloom, uint64_t most) {
  Check(ours <= most, what + ": " + std::to_string(ours) + ", and Bloom " + std::to_string(bloom));
}

}  // namespace

void CompareAnswers(const Setup& setup, uint64_t seed, uint64_t operations,
                    const std::vector<std::string>& layouts, Plant plant, Totals& totals) {
  const int bits = std::array{22, 14, 22, 22, 60}[seed % 5];
  std::vector<Subject> subjects;
  const auto add = [&](const std::string& layout, const std::string& ask) {
    subjects.push_back({layout, ask, NewPolicy(plant)});
    Check(subjects.back().policy->SetAll("layout=" + layout + ";ask=" + ask + ";bits_per_key=" +
                                         std::to_string(bits) + ";" + setup.settings));
  };
  // Always asking keeps the placeholders in play wherever they can be.
  for (const std::string& layout : layouts) add(layout, "always");
  add(layouts.back(), "adaptive");
  const uint64_t async_reads = AsyncReads();
  uint64_t done = 0;
  if (setup.answers_depend_on_files()) {
    for (const Subject& subject : subjects) {
      const Filter blind = std::make_shared<BlindPolicy>(subject.policy);
      done = RunBeside(blind, {subject}, CompactedByHand(setup), seed, operations);
    }
  } else {
    done = RunBeside(nullptr, subjects, setup, seed, operations);
  }
  totals.operations += done;
  ++totals.rounds;

  // A seek reads no block that is in the cache, or whose first key the index can give it.
  const bool seeks_read =
      setup.tiny_cache && setup.options.find("WithFirstKey") == std::string::npos;
  Check(!setup.Has(&rdb::ReadOptions::async_io) || !seeks_read || AsyncReads() > async_reads,
        "no read was asynchronous");
  for (const auto& [layout, ask, policy] : subjects) {
    const auto counters = policy->counters()->Read<bloomrf::Counters>();
    Check(counters.unreadable + counters.unreadable_blocks == 0,
          layout + ": a filter was unreadable");
    if (ask == "adaptive") {
      totals.unasked += counters.unasked;
      continue;
    }
    Check(counters.unasked == 0, layout + ": a file was read unasked under ask=always");
    if (!setup.is_drawn()) CheckCounters(setup, layout, counters);
    totals.skipped += counters.skipped;
    totals.deferred += counters.deferred;
    totals.woken += counters.woken;
    totals.passed += counters.passed;
  }
}

void CompareCosts(Setup setup, uint64_t seed, uint64_t operations, Totals& totals) {
  setup = CompactedByHand(std::move(setup));
  // With the filter turned off, its files are not filtered at all.
  setup.switches_filter = false;
  // A scan by prefix loads filter blocks under Bloom too. Ours are larger, so fewer of them would
  // stay in a cache of a few blocks. One that keeps none compares how often each is needed.
  if (setup.extractor != nullptr || setup.options.find("prefix_extractor") != std::string::npos) {
    setup.tiny_cache_bytes = 1;
  }
  // Bloom drops files before such a scan is known to have a prefix, and so can delete their rows.
  // bloomRF pays blocks not to.
  if (setup.Has(&rdb::ReadOptions::prefix_same_as_start) &&
      setup.options.find("range_conversion") != std::string::npos) {
    return;
  }
  // It likewise keeps every file where a backward scan of versions seeks past a key's old ones, as
  // such a scan here does at each key.
  if (setup.reads_versions && setup.extractor != nullptr &&
      setup.options.find("max_sequential_skip_in_iterations=0") != std::string::npos) {
    return;
  }
  const auto policy = std::make_shared<bloomrf::Policy>();
  Check(policy->SetAll(setup.settings));
  Client ours(setup, seed, policy);
  Client bloom(setup, seed, Filter(rdb::NewBloomFilterPolicy(10)));
  Client::Cost cost, usual;
  while (ours.operations() < operations) {
    watchdog::Feed();
    const std::string& trace = ours.Step();
    if (const std::string& other = bloom.Step(); trace != other) {
      // The two streams part here, so the costs are compared up to here.
      Check(setup.bloom_loses_rows,
            "answers differ\nwith the default:" + trace + "\nwith the Bloom filter:" + other);
      break;
    }
    const uint64_t walked = ours.cost().comparisons - cost.comparisons;
    const uint64_t usually = bloom.cost().comparisons - usual.comparisons;
    // With no prefix option set, a seek that finds no row of its prefix walks on to any row of the
    // files that are left. One false positive of either filter moves that, so such a step counts
    // only in the totals.
    if (ours.strays() == bloom.strays()) {
      CheckAtMost("comparisons of the step" + trace + "\n", walked, usually, 10 * usually + 3000);
    }
    cost = ours.cost();
    usual = bloom.cost();
  }
  const auto about = [&](uint64_t blocks) { return (105 * blocks + 3 * usual.reads) / 100; };
  CheckAtMost("data blocks", cost.blocks, usual.blocks, about(usual.blocks));
  CheckAtMost("blocks that scans loaded", cost.loads, usual.loads, about(usual.loads));
  CheckAtMost("comparisons", cost.comparisons, usual.comparisons, 2 * usual.comparisons);
  totals.costed_rounds += ours.operations() >= operations;
  totals.blocks += cost.blocks;
  totals.bloom_blocks += usual.blocks;
  totals.loads += cost.loads;
  totals.bloom_loads += usual.loads;
}

void CheckDrawnTotals(const Totals& totals) {
  if (totals.rounds < 30) return;
  Check(totals.skipped > totals.passed / 10 && totals.deferred > totals.woken,
        "the drawn set-ups left too few files unread");
  Check(totals.unasked > 0, "no drawn set-up had a file read unasked");
  Check(2 * totals.costed_rounds > totals.rounds,
        "the costs of too few drawn set-ups were compared");
}
