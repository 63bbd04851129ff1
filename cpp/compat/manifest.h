// Reading a database's MANIFEST without opening the database.

#pragma once

#include <map>

#include "check.h"
#include "db/log_reader.h"
#include "db/version_edit.h"
#include "rocksdb/db.h"

namespace bloomrf::compat {

struct ListedFamily {
  std::string name;
  // The level of each file, by the file's number.
  std::map<uint64_t, uint32_t> levels;
};
using ListedFamilies = std::map<uint32_t, ListedFamily>;

// As VersionBuilder does, it deletes before it adds: a file that moves is in both lists.
inline void Apply(const VersionEdit& edit, ListedFamilies& families) {
  const uint32_t id = edit.GetColumnFamily();
  if (edit.IsColumnFamilyAdd()) families[id].name = edit.GetColumnFamilyName();
  if (edit.IsColumnFamilyDrop()) families.erase(id);
  if (!families.contains(id)) return;
  std::map<uint64_t, uint32_t>& levels = families[id].levels;
  for (const auto& [level, number] : edit.GetDeletedFiles()) levels.erase(number);
  for (const auto& [level, file] : edit.GetNewFiles()) levels[file.fd.GetNumber()] = level;
}

// The column families that it ends with, by their ids. An edit that is still being written is left
// out. Throws on an error.
inline ListedFamilies ReadManifest(const std::string& path) {
  std::unique_ptr<SequentialFileReader> file;
  Check(SequentialFileReader::Create(FileSystem::Default(), path, {}, &file, nullptr, nullptr));
  struct Thrower final : log::Reader::Reporter {
    void Corruption(size_t, const Status& status, uint64_t) override { Check(status); }
  } thrower;
  log::Reader log(nullptr, std::move(file), &thrower, /*checksum=*/true, /*log_num=*/0);

  ListedFamilies families{{0, {kDefaultColumnFamilyName, {}}}};
  // The edits of an atomic group count only once its last one is there.
  std::vector<VersionEdit> group;
  bool has_edits = false;
  std::string scratch;
  for (Slice record; log.ReadRecord(&record, &scratch); has_edits = true) {
    Check(group.emplace_back().DecodeFrom(record));
    if (group.back().IsInAtomicGroup() && group.back().GetRemainingEntries() > 0) continue;
    for (const VersionEdit& edit : group) Apply(edit, families);
    group.clear();
  }
  if (!has_edits) Check(Status::Corruption("it holds no edits"));
  return families;
}

}  // namespace bloomrf::compat
