#include "manifest.h"

#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "../check.h"
#include "bloomrf/src/bin/bloomrf/input/database/bridge.rs.h"
#include "db/log_reader.h"
#include "db/version_edit.h"
#include "file/sequence_file_reader.h"
#include "rocksdb/db.h"

namespace bloomrf::program {
namespace {

struct Family {
  std::string name;
  std::map<uint64_t, LiveFile> files;
};

// As VersionBuilder does, it deletes before it adds: a file that moves is in both lists.
void Apply(const rdb::VersionEdit& edit, std::map<uint32_t, Family>& families) {
  const uint32_t id = edit.GetColumnFamily();
  if (edit.IsColumnFamilyAdd()) families[id].name = edit.GetColumnFamilyName();
  if (edit.IsColumnFamilyDrop()) families.erase(id);
  const auto family = families.find(id);
  if (family == families.end()) return;
  for (const auto& [level, number] : edit.GetDeletedFiles()) family->second.files.erase(number);
  for (const auto& [level, file] : edit.GetNewFiles()) {
    const uint64_t number = file.fd.GetNumber();
    family->second.files[number] = {number, static_cast<uint32_t>(level)};
  }
}

struct Thrower final : rdb::log::Reader::Reporter {
  void Corruption(size_t, const rdb::Status& status, uint64_t) override { Check(status); }
};

}  // namespace

rust::Vec<LiveFamily> read_manifest(rust::Slice<const uint8_t> path) {
  std::unique_ptr<rdb::SequentialFileReader> file;
  Check(rdb::SequentialFileReader::Create(rdb::FileSystem::Default(), {path.begin(), path.end()},
                                          rdb::FileOptions(), &file, nullptr, nullptr));
  Thrower thrower;
  rdb::log::Reader log(nullptr, std::move(file), &thrower, /*checksum=*/true, /*log_num=*/0);

  std::map<uint32_t, Family> families{{0, {rdb::kDefaultColumnFamilyName, {}}}};
  // The edits of an atomic group count only once its last one is there.
  std::vector<rdb::VersionEdit> group;
  bool has_edits = false;
  std::string scratch;
  for (rdb::Slice record; log.ReadRecord(&record, &scratch); has_edits = true) {
    Check(group.emplace_back().DecodeFrom(record));
    if (group.back().IsInAtomicGroup() && group.back().GetRemainingEntries() > 0) continue;
    for (const rdb::VersionEdit& edit : group) Apply(edit, families);
    group.clear();
  }
  if (!has_edits) Check(rdb::Status::Corruption("it holds no edits"));

  rust::Vec<LiveFamily> live;
  for (const auto& [id, family] : families) {
    rust::Vec<LiveFile> files;
    for (const auto& [number, each] : family.files) files.push_back(each);
    live.push_back({id, rust::String::lossy(family.name), std::move(files)});
  }
  return live;
}

}  // namespace bloomrf::program
