// Seeks in hand-made databases, one scenario a test.

#include <fstream>
#include <memory>
#include <random>
#include <string>

#include "bloomrf.h"
#include "check.h"
#include "rocksdb/convenience.h"
#include "rocksdb/db.h"
#include "rocksdb/perf_context.h"
#include "scans.h"

namespace {

std::string Key(uint64_t number) {
  std::string key;
  for (int shift = 56; shift >= 0; shift -= 8) key.push_back(static_cast<char>(number >> shift));
  return key;
}

// Keys 0 to 999 in one file, and 1000 to 1999 in the next of the same level.
std::unique_ptr<rdb::DB> TwoFilesInALevel(const Folder& folder) {
  rdb::Options options;
  Check(rdb::GetOptionsFromString(
      options, "create_if_missing=true;block_based_table_factory={block_size=256}", &options));
  Check(bloomrf::Install("", &options));
  std::unique_ptr<rdb::DB> db;
  Check(rdb::DB::Open(options, folder / "db", &db));
  for (uint64_t key = 0; key < 2000; ++key) {
    Check(db->Put({}, Key(key), "value"));
    if (key % 1000 != 999) continue;
    const std::string first = Key(key - 999), last = Key(key);
    const rdb::Slice begin = first, end = last;
    Check(db->CompactRange({}, &begin, &end));
  }
  return db;
}

void AReverseMultiScanLeavesNoTrace() {
  const Folder folder;
  const auto db = TwoFilesInALevel(folder);
  const std::vector<std::string> ends = {Key(10), Key(20), Key(1000), Key(1010)};
  const auto scans = Scans(*rdb::BytewiseComparator(), ends, /*reverse=*/true);
  int count = 0;
  const auto all = db->NewMultiScan({}, db->DefaultColumnFamily(), scans);
  for (auto scan : *all) {
    for ([[maybe_unused]] const auto& row : scan) ++count;
  }
  Check(count == 20, "the MultiScan gave " + std::to_string(count) + " rows");

  const std::string low = Key(500), high = Key(1500);
  const rdb::Slice lower = low, upper = high;
  rdb::ReadOptions bounded;
  bounded.iterate_lower_bound = &lower;
  bounded.iterate_upper_bound = &upper;
  const std::unique_ptr<rdb::Iterator> rows(db->NewIterator(bounded));
  for (count = 0, rows->SeekToLast(); rows->Valid(); rows->Prev()) ++count;
  Check(count == 1000, "the scan gave " + std::to_string(count) + " rows");
}

void PropertiesAreSafeAtTheEdgeOfAFile() {
  const Folder folder;
  const auto db = TwoFilesInALevel(folder);
  const std::string first = Key(1000);
  const rdb::Slice lower = first;
  rdb::ReadOptions pinned;
  pinned.pin_data = true;
  pinned.iterate_lower_bound = &lower;
  for (int round = 0; round < 2; ++round) {
    const std::unique_ptr<rdb::Iterator> rows(db->NewIterator(pinned));
    rows->SeekForPrev(first);
    std::string property;
    Check(rows->GetProperty("rocksdb.iterator.is-value-pinned", &property));
    Check(rows->Valid() && rows->key() == first, "the row was not found");
  }
}

// Compaction is off. `filter` is a policy's name, or bloomRF's settings.
class Database {
 public:
  Database(const std::string& filter, const std::string& text = "",
           const rdb::Comparator* order = rdb::BytewiseComparator()) {
    rdb::Options options;
    Check(rdb::GetOptionsFromString(
        options, "create_if_missing=true;disable_auto_compactions=true;" + text, &options));
    options.comparator = order;
    Check(filter == kBloom
              ? rdb::GetOptionsFromString(
                    options, "block_based_table_factory={filter_policy=bloomfilter:10}", &options)
              : bloomrf::Install(filter, &options));
    Check(rdb::DB::Open(options, folder_ / "db", &db_));
  }
  static constexpr char kBloom[] = "bloom";

  rdb::DB* operator->() const { return db_.get(); }

  // `files` files of `count` keys each.
  template <typename Make>
  void Fill(int files, int count, Make key) {
    for (int at = 0; at < files * count; ++at) {
      Check(db_->Put({}, key(at), "a value of some length"));
      if (at % count == count - 1) Check(db_->Flush({}));
    }
  }

  int LogLines(const std::string& text) const {
    std::ifstream log(folder_ / "db/LOG");
    int count = 0;
    for (std::string line; std::getline(log, line);)
      count += line.find("bloomRF") != line.npos && line.find(text) != line.npos;
    return count;
  }

 private:
  const Folder folder_;
  std::unique_ptr<rdb::DB> db_;
};

std::string Hashed(uint64_t number) { return Key(std::mt19937_64(number)()); }

struct Cost {
  double blocks, comparisons;
};

// The mean of `count` calls, each with a new iterator.
template <typename Read>
Cost CostOf(const Database& db, const rdb::ReadOptions& options, int count, Read read) {
  rdb::PerfContext& perf = *rdb::get_perf_context();
  perf.Reset();
  for (int at = 0; at < count; ++at) {
    const std::unique_ptr<rdb::Iterator> rows(db->NewIterator(options));
    read(*rows, at);
    Check(rows->status());
  }
  return {1.0 * (perf.block_read_count + perf.block_cache_hit_count) / count,
          1.0 * perf.user_key_comparison_count / count};
}

// `cost` gets a new database with each filter.
template <typename Measure>
void CheckNoWorseThanBloom(const std::string& options, Measure cost) {
  Database ours("", options), bloom(Database::kBloom, options);
  const Cost got = cost(ours), usual = cost(bloom);
  Check(got.blocks <= 1.05 * usual.blocks + 0.03 && got.comparisons <= 2 * usual.comparisons + 20,
        std::to_string(got.blocks) + " blocks and " + std::to_string(got.comparisons) +
            " comparisons, and Bloom " + std::to_string(usual.blocks) + " and " +
            std::to_string(usual.comparisons));
}

void AbsentPrefixesAreSkippedWithOrWithoutAnUpperBound() {
  const std::string end(16, '\xff');
  const rdb::Slice upper = end;
  for (int variant = 0; variant < 8; ++variant) {
    const int rows_a_prefix = variant & 4 ? 10 : 1;
    CheckNoWorseThanBloom("prefix_extractor=fixed:8", [&](Database& db) {
      db.Fill(4, 10000, [&](int at) { return Hashed(at / rows_a_prefix) + Key(at); });
      rdb::ReadOptions options;
      if (variant & 1) options.iterate_upper_bound = &upper;
      return CostOf(db, options, 4000, [&](rdb::Iterator& rows, int at) {
        variant & 2 ? rows.SeekForPrev(Hashed(~at) + Key(9)) : rows.Seek(Hashed(~at));
      });
    });
  }
}

void ATurnDoesNotWalkAFileWithNothingInRange() {
  const std::string low = Key(900000), high = Key(900010);
  const rdb::Slice lower = low, upper = high;
  CheckNoWorseThanBloom("", [&](Database& db) {
    db.Fill(1, 50000, [](int at) { return Key(at == 0 ? 2000000 : 10 + at); });
    db.Fill(1, 3, [](int at) { return Key(at == 0 ? 1 : 900000 + at); });
    rdb::ReadOptions options;
    options.iterate_lower_bound = &lower;
    options.iterate_upper_bound = &upper;
    return CostOf(db, options, 1, [](rdb::Iterator& rows, int) {
      rows.SeekForPrev(Key(900001));
      rows.Next();
      Check(rows.Valid() && rows.key() == Key(900002), "the next row was not found");
    });
  });
}

void AnEmptyReverseScanDoesNotWalkRangeTombstones() {
  const std::string low = Key(499991), high = Key(499995);
  const rdb::Slice lower = low, upper = high;
  CheckNoWorseThanBloom("", [&](Database& db) {
    for (int at = 0; at < 5000; ++at) {
      Check(db->DeleteRange({}, db->DefaultColumnFamily(), Key(100 * at + 1), Key(100 * at + 5)));
    }
    db.Fill(1, 5001, [](int at) { return Key(std::min(100 * at + 90, 499999)); });
    rdb::ReadOptions options;
    options.iterate_lower_bound = &lower;
    options.iterate_upper_bound = &upper;
    return CostOf(db, options, 1, [](rdb::Iterator& rows, int) {
      rows.SeekToLast();
      Check(!rows.Valid(), "a row was found");
    });
  });
}

// Byte order or its reverse, under a name of its own.
class Named final : public rdb::Comparator {
 public:
  explicit Named(int sign) : sign_(sign) {}
  const char* Name() const override { return "test.Named"; }
  int Compare(const rdb::Slice& a, const rdb::Slice& b) const override {
    return sign_ * a.compare(b);
  }
  bool CanKeysWithDifferentByteContentsBeEqual() const override { return false; }
  void FindShortestSeparator(std::string*, const rdb::Slice&) const override {}
  void FindShortSuccessor(std::string*) const override {}

 private:
  const int sign_;
};

// The blocks of a seek with no bound, the worse way, over twenty files.
double BlocksOfOneRow(Database& db) {
  db.Fill(20, 1000, Hashed);
  const auto forward = [](rdb::Iterator& rows, int at) { rows.Seek(Hashed(~at)); };
  const auto backward = [](rdb::Iterator& rows, int at) { rows.SeekForPrev(Hashed(~at)); };
  return std::max(CostOf(db, {}, 500, forward).blocks, CostOf(db, {}, 500, backward).blocks);
}

void ASeekReadsTheFileOfItsRowInEveryKnownOrder() {
  static const Named up(1), down(-1);
  for (const auto& [settings, order] :
       std::initializer_list<std::pair<const char*, const rdb::Comparator*>>{
           {"", rdb::BytewiseComparator()},
           {"", rdb::ReverseBytewiseComparator()},
           {"key_order=bytewise", &up},
           {"key_order=reverse", &down}}) {
    Database db(settings, "", order);
    const double blocks = BlocksOfOneRow(db);
    Check(blocks < 1.3 && db.LogLines("skip") == 0,
          order->Name() + (": " + std::to_string(blocks)));
  }
}

void TheLogSaysWhyNothingIsSkipped() {
  static const Named down(-1);
  Database undeclared("", "", &down), contradicted("key_order=bytewise", "", &down);
  Database no_keys("", "block_based_table_factory={whole_key_filtering=false}");
  for (Database* db : {&undeclared, &contradicted, &no_keys})
    Check(BlocksOfOneRow(*db) > 19, "a file was skipped");
  Check(undeclared.LogLines("key_order") == 1, "the comparator was not logged once");
  Check(contradicted.LogLines("key_order") > 0, "the contradiction was not logged");
  Check(no_keys.LogLines("whole_key_filtering") == 1, "the option was not logged once");
}

}  // namespace

int main() {
  return RunAll({
      {"a reverse MultiScan leaves no trace", AReverseMultiScanLeavesNoTrace},
      {"properties are safe at the edge of a file", PropertiesAreSafeAtTheEdgeOfAFile},
      {"absent prefixes are skipped with or without an upper bound",
       AbsentPrefixesAreSkippedWithOrWithoutAnUpperBound},
      {"a turn does not walk a file with nothing in range",
       ATurnDoesNotWalkAFileWithNothingInRange},
      {"an empty reverse scan does not walk range tombstones",
       AnEmptyReverseScanDoesNotWalkRangeTombstones},
      {"a seek reads the file of its row in every known order",
       ASeekReadsTheFileOfItsRowInEveryKnownOrder},
      {"the log says why nothing is skipped", TheLogSaysWhyNothingIsSkipped},
  });
}
