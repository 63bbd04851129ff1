// Proves a build of the plugin on a small database: every read must find the right rows, and files
// must really be skipped. It says on standard error what is wrong.
//
//   self_test EMPTY_FOLDER

#include <iostream>
#include <memory>
#include <random>
#include <set>
#include <stdexcept>

#include "bloomrf.h"
#include "rocksdb/convenience.h"
#include "rocksdb/db.h"

namespace {

namespace rdb = ROCKSDB_NAMESPACE;

void Require(bool holds, const std::string& otherwise) {
  if (!holds) throw std::runtime_error(otherwise);
}
void Require(const rdb::Status& status) { Require(status.ok(), status.ToString()); }

// Which form of DB::Open there is depends on the version.
template <typename Db = rdb::DB>
std::unique_ptr<Db> Open(const rdb::Options& options, const std::string& path) {
  std::unique_ptr<Db> db;
  if constexpr (requires { Db::Open(options, path, &db); }) {
    Require(Db::Open(options, path, &db));
  } else {
    Db* opened = nullptr;
    Require(Db::Open(options, path, &opened));
    db.reset(opened);
  }
  return db;
}

std::mt19937_64 dice;
std::string AnyKey() { return std::to_string(1'000'000'000 + dice() % 1'000'000'000); }

// The first row from each of many targets, in both directions, and within a narrow bound.
void CheckReads(rdb::DB& db, const std::set<std::string>& keys) {
  const auto row_of = [](const rdb::Iterator& rows) {
    Require(rows.status());
    return rows.Valid() ? rows.key().ToString() : "";
  };
  rdb::ReadOptions open;
  open.total_order_seek = true;
  for (int seek = 0; seek < 500; ++seek) {
    const std::string target = AnyKey(), end = target + "~";
    const auto next = keys.lower_bound(target), after = keys.upper_bound(target);
    const std::unique_ptr<rdb::Iterator> rows(db.NewIterator(open));
    rows->Seek(target);
    Require(row_of(*rows) == (next != keys.end() ? *next : ""), "a seek found the wrong row");
    rows->SeekForPrev(target);
    Require(row_of(*rows) == (after != keys.begin() ? *std::prev(after) : ""),
            "a backward seek found the wrong row");

    const rdb::Slice bound = end;
    rdb::ReadOptions bounded = open;
    bounded.iterate_upper_bound = &bound;
    const std::unique_ptr<rdb::Iterator> few(db.NewIterator(bounded));
    few->Seek(target);
    Require(row_of(*few) == (next != after ? target : ""), "a bounded seek found the wrong row");
    std::string value;
    if (next != keys.end()) Require(db.Get({}, *next, &value));
  }
}

void Check(const std::string& path, const std::string& text) {
  rdb::Options options;
  Require(rdb::GetOptionsFromString(
      options,
      "create_if_missing=true;disable_auto_compactions=true;compression=kNoCompression;" + text,
      &options));
  Require(bloomrf::Install("ask=always", &options));
  std::set<std::string> keys;
  std::unique_ptr<rdb::DB> db = Open(options, path);
  for (int file = 0; file < 4; ++file) {
    for (int row = 0; row < 2000; ++row) Require(db->Put({}, *keys.insert(AnyKey()).first, "row"));
    Require(file == 0 ? db->CompactRange({}, nullptr, nullptr) : db->Flush({}));
  }
  db.reset();
  db = Open(options, path);
  CheckReads(*db, keys);

  const bloomrf::Counters counters = bloomrf::GetCounters(db->GetOptions()).value();
  Require(counters.unknown_iterator == 0, "its iterator is not laid out as in the headers");
  Require(counters.skipped > 1000 && counters.deferred > counters.woken + 1000,
          "too few files were left unread");
}

}  // namespace

int main(int count, char** arguments) try {
  Require(count == 2, "usage: self_test EMPTY_FOLDER");
  const std::string folder = arguments[1];
  Check(folder + "/whole", "");
  Check(folder + "/partitioned",
        "prefix_extractor=fixed:3;block_based_table_factory={cache_index_and_filter_blocks=true;"
        "partition_filters=true;index_type=kTwoLevelIndexSearch}");
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
