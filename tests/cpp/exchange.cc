// Writes databases for this version of RocksDB into a folder, unless they are there, and checks
// that those of every version there prune. `scripts/versions` runs it with each version, twice.
//
//   exchange FOLDER

#include <filesystem>

#include "database.h"

namespace {

constexpr int kFiles = 8, kRows = 8000;

// Version 6 of the table format is the newest that all the versions know.
rdb::Options OptionsOf(const std::string& kind) {
  const bool is_partitioned = kind.starts_with("partitioned");
  rdb::Options options;
  Check(rdb::GetOptionsFromString(
      options,
      std::string(
          "create_if_missing=true;disable_auto_compactions=true;compression=kNoCompression;") +
          (kind.ends_with("prefixes") ? "prefix_extractor=fixed:1;" : "") +
          "block_based_table_factory={format_version=6;" +
          (is_partitioned ? "partition_filters=true;index_type=kTwoLevelIndexSearch;"
                            "metadata_block_size=1024}"
                          : "}"),
      &options));
  Check(bloomrf::Install("ask=always", &options));
  return options;
}

void Write(const std::filesystem::path& path) {
  std::unique_ptr<rdb::DB> db;
  Check(rdb::DB::Open(OptionsOf(path.filename()), path, Into(db)));
  for (int row = 1; row <= kRows; ++row) {
    Check(db->Put({}, Hashed(row), "value"));
    if (row == kRows / kFiles) Check(db->CompactRange({}, nullptr, nullptr));
    if (row % (kRows / kFiles) == 0) Check(db->Flush({}));
  }
}

// Whether this version can open it at all.
bool OpensAndPrunes(const std::filesystem::path& path) {
  const rdb::Options options = OptionsOf(path.filename());
  std::unique_ptr<rdb::DB> db;
  if (!rdb::DB::OpenForReadOnly(options, path, Into(db)).ok()) {
    Check(!rdb::DB::OpenForReadOnly(rdb::Options(), path, Into(db)).ok(),
          path.string() + " opens only without the plugin");
    return false;
  }
  for (int row = 1; row <= kRows; ++row) {
    rdb::ReadOptions read;
    read.total_order_seek = row % 2 == 0;
    const std::unique_ptr<rdb::Iterator> rows(db->NewIterator(read));
    row % 4 < 2 ? rows->Seek(Hashed(row)) : rows->SeekForPrev(Hashed(row));
    std::string value;
    Check(rows->Valid() && rows->key() == Hashed(row) && db->Get({}, Hashed(row), &value).ok(),
          path.string() + " has lost a row");
  }
  const bloomrf::Counters counters = *bloomrf::GetCounters(options);
  const uint64_t unread = counters.skipped + counters.deferred - counters.woken;
  Check(unread > 5 * kRows, path.string() + ": " + std::to_string(unread) + " files went unread");
  return true;
}

}  // namespace

int main(int count, char** arguments) try {
  Check(count == 2, "usage: exchange FOLDER");
  const std::filesystem::path shared = arguments[1], own = shared / rdb::GetRocksVersionAsString();
  if (std::filesystem::create_directories(own)) {
    for (const char* kind : {"whole", "whole-prefixes", "partitioned", "partitioned-prefixes"}) {
      Write(own / kind);
    }
  }
  std::string opened, refused;
  for (const auto& version : std::filesystem::directory_iterator(shared)) {
    bool opens = true;
    for (const auto& kind : std::filesystem::directory_iterator(version)) {
      opens &= OpensAndPrunes(kind);
    }
    Check(opens || version != own, "its own files do not open");
    (opens ? opened : refused) += " " + version.path().filename().string();
  }
  std::cout << "ok " << own.filename().string() << " prunes the files of" << opened
            << (refused.empty() ? "" : "; with no plugin too, it cannot open those of" + refused)
            << std::endl;
} catch (const std::exception& error) {
  std::cout << "FAILED: " << error.what() << std::endl;
  return 1;
}
