// bloomRF in a C++ RocksDB that was built with ROCKSDB_PLUGINS=bloomrf.
//
//   plugin FOLDER

#include <iostream>
#include <memory>
#include <string>

#include "bloomrf.h"
#include "rocksdb/convenience.h"
#include "rocksdb/db.h"

namespace {

// Writes two keys, scans between them, and says whether the file was skipped.
bool SkipsAnEmptyScan(rocksdb::Options options, const std::string& folder) {
  options.create_if_missing = true;
  options.error_if_exists = true;
  std::unique_ptr<rocksdb::DB> db;
  rocksdb::Status status = rocksdb::DB::Open(options, folder, &db);
  if (status.ok()) status = db->Put({}, "apple", "");
  if (status.ok()) status = db->Put({}, "plum", "");
  if (status.ok()) status = db->Flush({});
  if (!status.ok()) {
    std::cerr << status.ToString() << "\n";
    return false;
  }

  const rocksdb::Slice end = "c";
  rocksdb::ReadOptions bounded;
  bounded.iterate_upper_bound = &end;
  const std::unique_ptr<rocksdb::Iterator> rows(db->NewIterator(bounded));
  rows->Seek("b");

  const auto counters = bloomrf::GetCounters(db->GetOptions());
  std::cout << folder << ": " << (counters ? counters->skipped : 0) << " file skipped\n";
  return !rows->Valid() && counters && counters->skipped == 1;
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 2) {
    std::cerr << "usage: plugin FOLDER\n";
    return 2;
  }
  const std::string folder = arguments[1];

  // From an option string alone. RocksDB registers its plugins by itself.
  rocksdb::Options parsed;
  rocksdb::Status status = rocksdb::GetOptionsFromString(
      rocksdb::Options(), "table_factory={id=BlockBasedTable;filter_policy=bloomrf:22}", &parsed);

  // Or with one line of C++.
  rocksdb::Options installed;
  if (status.ok()) status = bloomrf::Install("bits_per_key=22", &installed);

  if (!status.ok()) {
    std::cerr << status.ToString() << "\n";
    return 1;
  }
  const bool skipped = SkipsAnEmptyScan(parsed, folder + "/parsed") &&
                       SkipsAnEmptyScan(installed, folder + "/installed");
  return skipped ? 0 : 1;
}
