// Seeks in hand-made databases, one scenario a test.

#include <memory>
#include <string>

#include "database.h"
#include "scans.h"

namespace {

// Keys 0 to 999 in one file, and 1000 to 1999 in the next of the same level.
std::unique_ptr<rdb::DB> TwoFilesInALevel(const Folder& folder) {
  rdb::Options options;
  Check(rdb::GetOptionsFromString(
      options, "create_if_missing=true;block_based_table_factory={block_size=256}", &options));
  Check(bloomrf::Install("", &options));
  std::unique_ptr<rdb::DB> db;
  Check(rdb::DB::Open(options, folder / "db", Into(db)));
  for (uint64_t key = 0; key < 2000; ++key) {
    Check(db->Put({}, Key(key), "value"));
    if (key % 1000 != 999) continue;
    const std::string first = Key(key - 999), last = Key(key);
    const rdb::Slice begin = first, end = last;
    Check(db->CompactRange({}, &begin, &end));
  }
  return db;
}

#if BLOOMRF_HAS_MULTI_SCAN
void AReverseMultiScanLeavesNoTrace() {
  const Folder folder;
  const auto db = TwoFilesInALevel(folder);
  const std::vector<std::string> ends = {Key(10), Key(20), Key(1000), Key(1010)};
  const auto scans = Scans(*rdb::BytewiseComparator(), ends, /*reverse=*/true);
  int count = 0, next = 0;
  const auto all = db->NewMultiScan({}, db->DefaultColumnFamily(), scans);
  for (auto scan : *all) {
    // RocksDB 10.4 leaves it to the caller to stop at a scan's limit.
    for (const auto& row : scan) count += row.first.compare(ends[next + 1]) < 0;
    next += 2;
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
#endif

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
    Check(rows->GetProperty(
        kIsVersion8 ? "rocksdb.iterator.is-key-pinned" : "rocksdb.iterator.is-value-pinned",
        &property));
    Check(rows->Valid() && rows->key() == first, "the row was not found");
  }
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
    Database db(settings, "", Ordered(order));
    const double blocks = BlocksOfOneRow(db);
    Check(blocks < 1.3 && db.LogLines("skip") == 0,
          order->Name() + (": " + std::to_string(blocks)));
  }
}

void TheLogSaysWhyNothingIsSkipped() {
  static const Named down(-1);
  Database undeclared("", "", Ordered(&down)),
      contradicted("key_order=bytewise", "", Ordered(&down));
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
    {"properties are safe at the edge of a file", PropertiesAreSafeAtTheEdgeOfAFile},
        {"a seek reads the file of its row in every known order",
         ASeekReadsTheFileOfItsRowInEveryKnownOrder},
        {"the log says why nothing is skipped", TheLogSaysWhyNothingIsSkipped},
#if BLOOMRF_HAS_MULTI_SCAN
        {"a reverse MultiScan leaves no trace", AReverseMultiScanLeavesNoTrace},
#endif
  });
}
