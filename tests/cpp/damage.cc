// Files that were damaged on the disk. A damaged filter may cost its file the filtering, and no
// row.

#include <filesystem>
#include <fstream>
#include <string>

#include "database.h"
#include "rocksdb/sst_file_writer.h"
#include "versions.h"

namespace {

constexpr int kFiles = 8, kRows = kFiles * 1500;

// With so few open files, RocksDB leaves most tables to be opened by their first reader.
constexpr char kOpensLate[] = "max_open_files=20;skip_stats_update_on_db_open=true;";
constexpr char kPartitioned[] = "partition_filters=true;index_type=kTwoLevelIndexSearch;";

// Changes the bytes of every table, and opens the database again with an empty block cache.
template <typename Change>
void Damage(Database& db, Change change) {
  rdb::TablePropertiesCollection tables;
  Check(db->GetPropertiesOfAllTables(&tables));
  db.Close();
  db.EmptyCache();
  for (const auto& [path, properties] : tables) {
    std::string bytes(std::filesystem::file_size(path), 0);
    const auto size = static_cast<std::streamsize>(bytes.size());
    std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
    file.read(bytes.data(), size);
    change(bytes, *properties);
    Check(file.seekp(0).write(bytes.data(), size).good(), "cannot write " + path);
  }
  db.Reopen();
}

// The header has a check of its own, so this starts past it.
void WipeFilter(std::string& bytes, const rdb::TableProperties& properties) {
  bytes.replace(properties.data_size + 400, 2000, 2000, '\0');
}

rdb::ReadOptions Unverified() {
  rdb::ReadOptions options;
  options.verify_checksums = false;
  return options;
}

void CheckSeeksFindEveryRow(const Database& db, const std::string& setup,
                            rdb::ReadOptions options = {}) {
  int lost = 0;
  for (int row = 0; row < kRows; row += 7) {
    const std::string key = Hashed(row), end = key + '\1';
    const rdb::Slice bound = end;
    options.iterate_upper_bound = &bound;
    const auto rows = db.Rows(options);
    rows->Seek(key);
    Check(rows->status());
    lost += !rows->Valid();
  }
  Check(lost == 0, std::to_string(lost) + " rows were lost, with " + setup);
}

void Seek(const Database& db, const std::string& key) { db.Rows(Unverified())->Seek(key); }

void Get(const Database& db, const std::string& key) {
  std::string value;
  db->Get(Unverified(), key, &value).PermitUncheckedError();
}

void MultiGet(const Database& db, const std::string& key) {
  std::vector<std::string> values;
  db->MultiGet(Unverified(), {key}, &values);
}

void NoReaderLeavesADamagedFilterForOthers() {
  const std::string cached = "block_based_table_factory={cache_index_and_filter_blocks=true;";
  const std::string setups[] = {
      kOpensLate,
      cached + "}",
      cached + "metadata_cache_options={unpartitioned_pinning=kAll}}",
      cached + kPartitioned + "}",
      "prefix_extractor=fixed:4;" + cached + "}",
  };
  for (const std::string& setup : setups) {
    for (const auto read : {Seek, Get, MultiGet}) {
      Database db("ask=always", setup);
      db.Fill(kFiles, kRows / kFiles, Hashed);
      // RocksDB loads the filters of level 0 as it opens a table.
      if (setup != kOpensLate) db.MoveTo(1);
      Damage(db, WipeFilter);
      for (int row = 0; row < 600; ++row) read(db, Hashed(row));
      const uint64_t unfiltered = bloomrf::GetCounters(db->GetOptions())->no_filter;
      CheckSeeksFindEveryRow(db, setup);
      Check(bloomrf::GetCounters(db->GetOptions())->no_filter > unfiltered,
            "no seek met the damage");
    }
  }
}

void ADamagedPartitionLetsItsFileOpen() {
  Database db("ask=always", std::string("block_based_table_factory={") + kPartitioned + "}");
  db.Fill(kFiles, kRows / kFiles, Hashed);
  Damage(db, WipeFilter);
  CheckSeeksFindEveryRow(db, "partitions");
  Check(db.LogLines("is read without its filter") == kFiles, "the log does not name each file");
}

void AnUnverifiedReaderStillOpensADamagedTable() {
  Database db("ask=always", std::string("paranoid_checks=false;") + kOpensLate);
  db.Fill(kFiles, kRows / kFiles, Hashed);
  // The index follows the filter, and each ends with a byte for its type and four of checksum.
  Damage(db, [](std::string& bytes, const rdb::TableProperties& file) {
    bytes[file.data_size + file.filter_size + 5 + file.index_size - 1] ^= 1;
  });
  const auto rows = db.Rows();
  rows->SeekToFirst();
  Check(rows->status().IsCorruption(), "the damage went unnoticed");
  CheckSeeksFindEveryRow(db, "a damaged index", Unverified());
}

void AFileWithNoChecksumIsNotSkipped() {
  Database db("ask=always", "block_based_table_factory={checksum=kNoChecksum}");
  db.Fill(kFiles, kRows / kFiles, Hashed);
  Damage(db, WipeFilter);
  CheckSeeksFindEveryRow(db, "no checksums");
  Check(bloomrf::GetCounters(db->GetOptions())->unreadable > 0 && db.LogLines("kNoChecksum") == 1,
        "neither the counters nor the log say why");
}

// Earlier versions have no embedded blobs.
#if BLOOMRF_ROCKSDB >= 1108
// The entry is damaged so that only reading its key shows it, and a newer row hides it.
void ADamagedEntryBehindAPlaceholderIsAnError() {
  const Folder folder;
  Database db("ask=always");
  rdb::SstFileWriter writer({}, db->GetOptions());
  Check(writer.OpenWithEmbeddedBlobs(folder / "new.sst", {}));
  for (const char* key : {"apple", "plum:and:pear"}) Check(writer.Put(key, std::string(9000, 'v')));
  Check(writer.Finish());
  Check(db->IngestExternalFile({folder / "new.sst"}, {}));
  Damage(db, [](std::string& bytes, const rdb::TableProperties&) {
    bytes[bytes.find("plum:and:pear") + 13 + 8] = 0x7f;
  });
  Check(db->Put({}, "plum:and:pear", "newer"));

  const auto rows = db.Rows(Unverified());
  for (rows->Seek("b"); rows->Valid();) rows->Next();
  Check(bloomrf::GetCounters(db->GetOptions())->woken == 1, "the file stood on no placeholder");
  Check(rows->status().IsCorruption(), "the scan ended with " + rows->status().ToString());
}
#endif

}  // namespace

int main() {
  return RunAll({
    {"no reader leaves a damaged filter for others", NoReaderLeavesADamagedFilterForOthers},
        {"a damaged partition lets its file open", ADamagedPartitionLetsItsFileOpen},
        {"an unverified reader still opens a damaged table",
         AnUnverifiedReaderStillOpensADamagedTable},
        {"a file with no checksum is not skipped", AFileWithNoChecksumIsNotSkipped},
#if BLOOMRF_ROCKSDB >= 1108
        {"a damaged entry behind a placeholder is an error",
         ADamagedEntryBehindAPlaceholderIsAnError},
#endif
  });
}
