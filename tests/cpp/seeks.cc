// Seeks in hand-made databases, one scenario a test.

#include <memory>
#include <string>

#include "bloomrf.h"
#include "check.h"
#include "rocksdb/convenience.h"
#include "rocksdb/db.h"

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
  const std::string ends[] = {Key(10), Key(20), Key(1000), Key(1010), Key(500), Key(1500)};
  rdb::MultiScanArgs scans(rdb::BytewiseComparator());
  scans.insert(ends[0], ends[1]);
  scans.insert(ends[2], ends[3]);
  scans.reverse = true;
  int count = 0;
  const auto all = db->NewMultiScan({}, db->DefaultColumnFamily(), scans);
  for (auto scan : *all) {
    for ([[maybe_unused]] const auto& row : scan) ++count;
  }
  Check(count == 20, "the MultiScan gave " + std::to_string(count) + " rows");

  const rdb::Slice lower = ends[4], upper = ends[5];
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

}  // namespace

int main() {
  return RunAll({
      {"a reverse MultiScan leaves no trace", AReverseMultiScanLeavesNoTrace},
      {"properties are safe at the edge of a file", PropertiesAreSafeAtTheEdgeOfAFile},
  });
}
