// Proves a build of the plugin on a small database: every read must find the right rows, and files
// must really be skipped. It says on standard error what is wrong.
//
//   self_test EMPTY_FOLDER

#include <iostream>
#include <memory>
#include <random>
#include <set>

#include "bloomrf.h"
#include "rocksdb/convenience.h"
#include "rocksdb/db.h"
#include "tests/cpp/check.h"
#include "tests/cpp/versions.h"

namespace {

std::mt19937_64 dice;
std::string AnyKey() { return std::to_string(1'000'000'000 + dice() % 1'000'000'000); }

// The first row from each of many targets, in both directions, and within a narrow bound.
void CheckReads(rdb::DB& db, const std::set<std::string>& keys) {
  const auto row_of = [](const rdb::Iterator& rows) {
    Check(rows.status());
    return rows.Valid() ? rows.key().ToString() : "";
  };
  rdb::ReadOptions open;
  open.total_order_seek = true;
  for (int seek = 0; seek < 500; ++seek) {
    const std::string target = AnyKey(), end = target + "~";
    const auto next = keys.lower_bound(target), after = keys.upper_bound(target);
    const std::unique_ptr<rdb::Iterator> rows(db.NewIterator(open));
    rows->Seek(target);
    Check(row_of(*rows) == (next != keys.end() ? *next : ""), "a seek found the wrong row");
    rows->SeekForPrev(target);
    Check(row_of(*rows) == (after != keys.begin() ? *std::prev(after) : ""),
          "a backward seek found the wrong row");

    const rdb::Slice bound = end;
    rdb::ReadOptions bounded = open;
    bounded.iterate_upper_bound = &bound;
    const std::unique_ptr<rdb::Iterator> few(db.NewIterator(bounded));
    few->Seek(target);
    Check(row_of(*few) == (next != after ? target : ""), "a bounded seek found the wrong row");
    std::string value;
    if (next != keys.end()) Check(db.Get({}, *next, &value));
  }
}

void CheckDatabase(const std::string& path, const std::string& text) {
  rdb::Options options;
  Check(rdb::GetOptionsFromString(
      options,
      "create_if_missing=true;disable_auto_compactions=true;compression=kNoCompression;" + text,
      &options));
  Check(bloomrf::Install("ask=always", &options));
  std::set<std::string> keys;
  std::unique_ptr<rdb::DB> db;
  Check(rdb::DB::Open(options, path, Into(db)));
  for (int file = 0; file < 4; ++file) {
    for (int row = 0; row < 2000; ++row) Check(db->Put({}, *keys.insert(AnyKey()).first, "row"));
    Check(file == 0 ? db->CompactRange({}, nullptr, nullptr) : db->Flush({}));
  }
  db.reset();
  Check(rdb::DB::Open(options, path, Into(db)));
  CheckReads(*db, keys);

  const bloomrf::Counters counters = bloomrf::GetCounters(db->GetOptions()).value();
  Check(counters.unknown_iterator == 0, "its iterator is not laid out as in the headers");
  Check(counters.skipped > 1000 && counters.deferred > counters.woken + 1000,
        "too few files were left unread");
}

}  // namespace

int main(int count, char** arguments) try {
  Check(count == 2, "usage: self_test EMPTY_FOLDER");
  const std::string folder = arguments[1];
  CheckDatabase(folder + "/whole", "");
  CheckDatabase(
      folder + "/partitioned",
      "prefix_extractor=fixed:3;block_based_table_factory={cache_index_and_filter_blocks=true;"
      "partition_filters=true;index_type=kTwoLevelIndexSearch}");
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
