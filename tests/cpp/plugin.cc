// What only C++ can reach: option strings, RocksDB's statistics, and the checks of a build.

#include <memory>

#include "bloomrf.h"
#include "check.h"
#include "rocksdb/advanced_cache.h"
#include "rocksdb/convenience.h"
#include "rocksdb/db.h"
#include "rocksdb/perf_context.h"
#include "rocksdb/statistics.h"
#include "rocksdb/table.h"
#include "table/block_based/filter_policy_internal.h"
#include "versions.h"

// The linker's --wrap sends the plugin's question about the linked version here.
std::string linked_version;
std::string RealVersion(bool) asm("__real__ZN7rocksdb23GetRocksVersionAsStringB5cxx11Eb");
std::string FakeVersion(bool) asm("__wrap__ZN7rocksdb23GetRocksVersionAsStringB5cxx11Eb");
std::string FakeVersion(bool patch) {
  return linked_version.empty() ? RealVersion(patch) : linked_version;
}

namespace {

bool Names(const rdb::Status& status, const std::string& cause) {
  return status.ToString().find(cause) != std::string::npos;
}

rdb::Status Parse(const std::string& text, rdb::Options* options) {
  return rdb::GetOptionsFromString(rdb::Options(), text, options);
}

// Scans between two keys and gets a key between them; returns how many files each passed over.
std::pair<uint64_t, uint64_t> Filtered(rdb::Options options) {
  const Folder folder;
  options.create_if_missing = true;
  options.statistics = rdb::CreateDBStatistics();
  std::unique_ptr<rdb::DB> db;
  Check(rdb::DB::Open(options, folder / "db", Into(db)));
  for (const char* key : {"apple", "plum"}) Check(db->Put({}, key, ""));
  Check(db->Flush({}));

  const rdb::Slice end = "c";
  rdb::ReadOptions bounded;
  bounded.iterate_upper_bound = &end;
  rdb::get_perf_context()->Reset();
  std::unique_ptr<rdb::Iterator>(db->NewIterator(bounded))->Seek("b");
  const uint64_t seeks = options.statistics->getTickerCount(rdb::NON_LAST_LEVEL_SEEK_FILTERED);
  Check(rdb::get_perf_context()->bloom_sst_miss_count == seeks, "the perf context disagrees");
  Check(rdb::get_perf_context()->block_read_count == 1 - seeks, "a skipped file was read");
  Check(bloomrf::GetCounters(db->GetOptions()).value_or(bloomrf::Counters()).skipped == seeks,
        "the counters disagree");
  std::string value;
  Check(db->Get({}, "lime", &value).IsNotFound(), "found an absent key");
  return {seeks, options.statistics->getTickerCount(rdb::BLOOM_FILTER_USEFUL)};
}

void SpellingsSkipAsDocumented() {
  const std::string all =
      "{id=bloomrf;bits_per_key=30;layout=fitted;max_range=2^20;near=0.4;point_weight=2}";
  const std::pair<std::string, uint64_t> spellings[] = {
      {"table_factory={id=BlockBasedTable;filter_policy=bloomrf:22}", 1},
      {"table_factory={id=BlockBasedTable;filter_policy=bloomrf}", 1},
      {"table_factory={id=BlockBasedTable;filter_policy=" + all + "}", 1},
      {"block_based_table_factory={filter_policy=bloomrf:22}", 0},
      {"table_factory={id=BlockBasedTable;filter_policy=bloomfilter:10}", 0},
  };
  for (const auto& [text, skipped] : spellings) {
    rdb::Options options;
    Check(Parse(text, &options));
    Check(Filtered(options) == std::pair<uint64_t, uint64_t>(skipped, 1), text);
  }
}

void AWrongSettingIsNamed() {
  const std::pair<std::string, std::string> mistakes[] = {
      {"bloomrf:many", "bits_per_key"},       {"bloomrf:500", "bits_per_key"},
      {"{id=bloomrf;layout=best}", "layout"}, {"{id=bloomrf;near=2}", "near"},
      {"{id=bloomrf;colour=red}", "colour"},
  };
  for (const auto& [policy, name] : mistakes) {
    rdb::Options options;
    const rdb::Status status =
        Parse("table_factory={id=BlockBasedTable;filter_policy=" + policy + "}", &options);
    Check(Names(status, name), policy + " gave: " + status.ToString());
  }
  rdb::Options options;
  Check(Names(bloomrf::Install("near=2", &options), "near") && !bloomrf::GetCounters(options),
        "Install took near=2");
}

void AnotherRocksDbIsRefused() {
  rdb::Options options;
  linked_version = "9.1.0";
  const rdb::Status installed = bloomrf::Install("", &options);
  const rdb::Status parsed = Parse("block_based_table_factory={filter_policy=bloomrf}", &options);
  linked_version.clear();
  Check(Names(installed, "9.1.0") && Names(parsed, "9.1.0"), "the linked version was not named");
}

std::unique_ptr<rdb::FilterBitsBuilder> FilledBuilder(const rdb::BlockBasedTableOptions& table) {
  std::shared_ptr<const rdb::FilterPolicy> policy;
  Check(rdb::FilterPolicy::CreateFromString({}, "bloomrf", &policy));
  std::unique_ptr<rdb::FilterBitsBuilder> builder(
      policy->GetBuilderWithContext(rdb::FilterBuildingContext(table)));
  for (int key = 0; key < 100000; ++key) builder->AddKey("key" + std::to_string(key * 7919));
  return builder;
}

void ACorruptedNewFilterIsDetected() {
  rdb::BlockBasedTableOptions table;
  table.detect_filter_construct_corruption = true;
  for (const bool corrupt : {false, true}) {
    const auto builder = FilledBuilder(table);
    std::unique_ptr<const char[]> owner;
    std::string block = builder->Finish(&owner).ToString();
    if (corrupt) block.replace(block.size() / 4, 8, 8, '\0');
    Check(builder->MaybePostVerify(block).IsCorruption() == corrupt, "the verification was wrong");
  }
}

void ConstructionIsChargedToTheCache() {
  rdb::BlockBasedTableOptions table;
  table.block_cache = rdb::NewLRUCache(64 << 20);
  table.cache_usage_options.options_overrides[rdb::CacheEntryRole::kFilterConstruction].charged =
      rdb::CacheEntryRoleOptions::Decision::kEnabled;
  auto builder = FilledBuilder(table);
  Check(table.block_cache->GetUsage() > 1 << 20, "the keys were not charged");
  builder.reset();
  Check(table.block_cache->GetUsage() == 0, "the charge was not released");
}

}  // namespace

int main() {
  rdb::ObjectRegistry::Default()->AddLibrary("bloomrf", bloomrf_register, "");
  return RunAll({
      {"spellings skip as documented", SpellingsSkipAsDocumented},
      {"a wrong setting is named", AWrongSettingIsNamed},
      {"another RocksDB is refused", AnotherRocksDbIsRefused},
      {"a corrupted new filter is detected", ACorruptedNewFilterIsDetected},
      {"construction is charged to the cache", ConstructionIsChargedToTheCache},
  });
}
