// What the skipping iterator passes on between RocksDB and the real iterator, and what it holds
// back.

#include <algorithm>
#include <cstring>
#include <set>
#include <string>
#include <vector>

#include "database.h"
#include "db/db_impl/db_impl.h"
#include "db/db_iter.h"
#include "scans.h"

#if BLOOMRF_ROCKSDB == 1108
#include "rocksdb/user_defined_index.h"
#endif

namespace {

bloomrf::Counters CountersOf(const Database& db) { return *bloomrf::GetCounters(db->GetOptions()); }

#if BLOOMRF_HAS_MULTI_SCAN
void AMultiScanNeedsNoLimit() {
  Database db("");
  db.Fill(2, 500, Hashed);
  const auto all = db->NewMultiScan({}, db->DefaultColumnFamily(), OpenScan(""));
  int count = 0;
  for (auto scan : *all) {
    for ([[maybe_unused]] const auto& row : scan) ++count;
  }
  Check(count == 1000, "the MultiScan gave " + std::to_string(count) + " rows");
}
#endif

// The first seek finds the file's index missing from the cache, and the second leaves the file
// unread.
void ALevelTriesAgainAfterIncomplete() {
  Database db("ask=always;last_level_bits_per_key=unset",
              "block_based_table_factory={cache_index_and_filter_blocks=true}");
  db.Fill(1, 1000, [](int row) { return Key(uint64_t{1000} * row); });
  db.MoveTo(1);
  db.EmptyCache();
  const std::string end = Key(600'000);
  const rdb::Slice bound = end;
  rdb::ReadOptions cached;
  cached.read_tier = rdb::kBlockCacheTier;
  cached.iterate_upper_bound = &bound;
  const auto rows = db.Rows(cached);
  rows->Seek(Key(5'000));
  Check(rows->status().IsIncomplete(), "the first seek gave " + rows->status().ToString());

  std::string value;
  Check(db->Get({}, Key(5'000), &value));
  rows->Seek(Key(599'400));
  Check(!rows->Valid() && CountersOf(db).skipped == 1, "the second seek read the file");
  rows->SeekForPrev(Key(5'000));
  Check(rows->status());
  Check(rows->Valid() && rows->key() == Key(5'000), "the third seek missed its row");
}

// A manager of pinned blocks that no user's iterator owns stands for one that is laid out
// otherwise.
void AnUnknownIteratorIsCountedAndLoggedOnce() {
  Database db("ask=always");
  db.Fill(3, 100, Hashed);
  struct {
    char before[sizeof(rdb::DBIter)] = {};
    rdb::PinnedIteratorsManager manager;
    char after[sizeof(rdb::DBIter)] = {};
  } owner;
  const rdb::ReadOptions options;
  for (int scan = 0; scan < 2; ++scan) {
    rdb::Arena arena;
    const auto destroy = [](rdb::InternalIterator* rows) { std::destroy_at(rows); };
    const std::unique_ptr<rdb::InternalIterator, decltype(destroy)> rows(
        static_cast<rdb::DBImpl&>(*db).NewInternalIterator(
            options, &arena, rdb::kMaxSequenceNumber, nullptr, /*allow_unprepared_value=*/true));
    rows->SetPinnedItersMgr(&owner.manager);
    int count = 0;
    for (rows->SeekToFirst(); rows->Valid(); rows->Next()) ++count;
    Check(count == 300, "the scan gave " + std::to_string(count) + " entries");
  }
  Check(CountersOf(db).unknown_iterator == 6, "it was not counted for each file and seek");
  Check(db.LogLines("not laid out") == 1, "it was not logged once");
}

// Each version of RocksDB has another interface for these, so the test is written for one.
#if BLOOMRF_ROCKSDB == 1108

// An index of each block's last key, which notes every key that it is asked for.
class NotingIndex final : public rdb::UserDefinedIndexFactory {
 public:
  static inline std::set<std::string> targets;

  const char* Name() const override { return "test.NotingIndex"; }
  rdb::UserDefinedIndexBuilder* NewBuilder() const override { return new Builder; }
  std::unique_ptr<rdb::UserDefinedIndexReader> NewReader(rdb::Slice& block) const override {
    return std::make_unique<Reader>(block);
  }
  using UserDefinedIndexFactory::NewBuilder;
  using UserDefinedIndexFactory::NewReader;

 private:
  using Handle = rdb::UserDefinedIndexBuilder::BlockHandle;
  struct Entry {
    rdb::Slice key() const { return {last_key, sizeof(last_key)}; }
    char last_key[8];
    Handle block;
  };

  struct Builder final : rdb::UserDefinedIndexBuilder {
    rdb::Slice AddIndexEntry(const rdb::Slice& last_key, const rdb::Slice*, const Handle& block,
                             std::string*, const IndexEntryContext&) override {
      bytes.append(last_key.ToStringView());
      bytes.append(reinterpret_cast<const char*>(&block), sizeof(block));
      return last_key;
    }
    rdb::Status Finish(rdb::Slice* contents) override {
      *contents = bytes;
      return rdb::Status::OK();
    }
    uint64_t EstimatedSize() const override { return bytes.size(); }
    std::string bytes;
  };

  struct Iterator final : rdb::UserDefinedIndexIterator {
    explicit Iterator(const std::vector<Entry>& all) : entries(all) {}
    void Prepare(const rdb::ScanOptions*, size_t) override {}
    rdb::Status SeekAndGetResult(const rdb::Slice& target, rdb::IterateResult* result,
                                 const SeekContext&) override {
      targets.insert(target.ToString());
      const auto is_below = [&](const Entry& entry) { return entry.key().compare(target) < 0; };
      return MoveTo(std::ranges::count_if(entries, is_below), result);
    }
    rdb::Status NextAndGetResult(rdb::IterateResult* result) override {
      return MoveTo(at + 1, result);
    }
    rdb::Status PrevAndGetResult(rdb::IterateResult* result) override {
      return MoveTo(at - 1, result);
    }
    rdb::Status SeekToLastAndGetResult(rdb::IterateResult* result) override {
      return MoveTo(entries.size() - 1, result);
    }
    Handle value() override { return entries[at].block; }

    rdb::Status MoveTo(size_t place, rdb::IterateResult* result) {
      at = place;
      const bool is_valid = at < entries.size();
      result->key = is_valid ? entries[at].key() : rdb::Slice();
      result->bound_check_result =
          is_valid ? rdb::IterBoundCheck::kInbound : rdb::IterBoundCheck::kUnknown;
      return rdb::Status::OK();
    }
    const std::vector<Entry>& entries;
    size_t at = 0;
  };

  struct Reader final : rdb::UserDefinedIndexReader {
    explicit Reader(const rdb::Slice& block) : entries(block.size() / sizeof(Entry)) {
      std::memcpy(entries.data(), block.data(), block.size());
    }
    std::unique_ptr<rdb::UserDefinedIndexIterator> NewIterator(const rdb::ReadOptions&) override {
      return std::make_unique<Iterator>(entries);
    }
    size_t ApproximateMemoryUsage() const override { return entries.size() * sizeof(Entry); }
    std::vector<Entry> entries;
  };
};

void AUsersIndexGetsOnlyTheUsersKeys() {
  for (const bool is_primary : {false, true}) {
    const auto index = std::make_shared<NotingIndex>();
    Database db("ask=always", "", [&](rdb::Options& options) {
      rdb::BlockBasedTableOptions table;
      table.user_defined_index_factory = index;
      table.use_udi_as_primary_index = is_primary;
      options.table_factory.reset(rdb::NewBlockBasedTableFactory(table));
    });
    db.Fill(4, 500, Hashed);
    std::set<std::string> given = {""};
    for (int row = 0; row < 2300; ++row) given.insert(Hashed(row));

    rdb::ReadOptions options;
    options.table_index_factory = is_primary ? nullptr : index.get();
    NotingIndex::targets.clear();
    for (int row = 2000; row < 2300; ++row) {
      const std::string target = Hashed(row), end = target + '\1';
      const auto rows = db.Rows(options);
      row % 2 == 0 ? rows->Seek(target) : rows->SeekForPrev(target);
      if (rows->Valid()) row % 4 < 2 ? rows->Next() : rows->Prev();
      Check(rows->status());

      const rdb::Slice bound = end;
      rdb::ReadOptions bounded = options;
      bounded.iterate_upper_bound = &bound;
      db.Rows(bounded)->Seek(target);
    }
    Check(NotingIndex::targets.size() >= 300, "the index was not used");
    Check(std::ranges::includes(given, NotingIndex::targets), "it was given a placeholder");
    Check(CountersOf(db).skipped > 1000, "empty ranges were not skipped");
  }
}

// The files that were open before have no such index, but a turn would hand it their placeholders.
void SoDoesOneThatIsAddedLater() {
  rdb::ObjectLibrary::Default()->AddFactory<rdb::UserDefinedIndexFactory>(
      "test.NotingIndex", [](const std::string&, auto* owner, std::string*) {
        *owner = std::make_unique<NotingIndex>();
        return owner->get();
      });
  Database db("ask=always");
  db.Fill(2, 500, Hashed);
  Check(db->SetOptions(
      {{"block_based_table_factory",
        "{user_defined_index_factory=test.NotingIndex;use_udi_as_primary_index=true}"}}));
  db.Fill(1, 500, [](int row) { return Hashed(1000 + row); });
  NotingIndex::targets.clear();
  db.Rows()->Seek(Hashed(2000));
  Check(NotingIndex::targets.size() == 1 && CountersOf(db).deferred == 0,
        "a file stood on a placeholder");
}

#endif

}  // namespace

int main() {
  return RunAll({
    {"a level tries again after Incomplete", ALevelTriesAgainAfterIncomplete},
        {"an unknown iterator is counted, and logged once",
         AnUnknownIteratorIsCountedAndLoggedOnce},
#if BLOOMRF_ROCKSDB == 1108
        {"a user's index gets only the user's keys", AUsersIndexGetsOnlyTheUsersKeys},
        {"so does one that is added later", SoDoesOneThatIsAddedLater},
#endif
#if BLOOMRF_HAS_MULTI_SCAN
        {"a MultiScan needs no limit", AMultiScanNeedsNoLimit},
#endif
  });
}
