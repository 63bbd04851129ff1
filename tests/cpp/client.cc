#include "client.h"

#include <algorithm>
#include <map>
#include <utility>

#include "rocksdb/sst_file_writer.h"
#include "rocksdb/utilities/write_batch_with_index.h"

Client::Client(const Setup& setup, uint64_t seed, std::shared_ptr<const rdb::FilterPolicy> filter)
    : setup_(setup),
      order_(setup.comparator != nullptr ? *setup.comparator : *rdb::BytewiseComparator()),
      dice_(seed),
      pool_(KeyPool(seed, setup.keys)),
      single_is_put_(pool_.size() * setup.families),
      store_(setup, std::move(filter)),
      extractor_(store_.writer().db->GetOptions().prefix_extractor) {
  std::ranges::sort(pool_, [&](const auto& a, const auto& b) { return Precedes(a, b); });
  FillMemtable();
}

const std::string& Client::Step() {
  trace_.clear();
  strays_.clear();
  const uint64_t kind = dice_.Below(400);
  if (kind < (setup_.many_files ? 12 : 3)) {
    Maintain();
    FillMemtable();
  } else if (kind < 240) {
    Write();
  } else {
    ReadAndCount(kind - 240);
  }
  return trace_;
}

void Client::Note(const std::string& operation, const rdb::Slice& key) {
  ++operations_;
  trace_ += "\n  " + operation + " " + key.ToString(/*hex=*/true);
}

void Client::Write() {
  const size_t number = dice_.Below(setup_.families), place = Place();
  rdb::ColumnFamilyHandle* family = store_.writer().families[number];
  const std::string value = std::to_string(++clock_);
  const uint64_t kind = dice_.Below(100);
  rdb::WriteBatch batch(0, 0, 0, order_.timestamp_size());
  const auto write = [&](rdb::WriteBatchBase& to) {
    const std::string& key = pool_[place];
    Note("write", key);
    if (IsSingle(place)) {
      auto is_put = single_is_put_[number * pool_.size() + place];
      Check(is_put ? to.SingleDelete(family, key) : to.Put(family, key, value));
      is_put.flip();
    } else if (kind < 25) {
      // Runs of tombstones are what RocksDB converts to ranges.
      for (size_t at = place; at < std::min(place + 1 + kind / 8, pool_.size()); ++at) {
        if (!IsSingle(at)) Check(to.Delete(family, pool_[at]));
      }
    } else {
      Check(kind < 40 ? to.Merge(family, key, value) : to.Put(family, key, value));
    }
  };
  if (kind == 0 && setup_.delete_ranges) {
    std::string begin = Near(place), end = Near(place + dice_.Below(40));
    if (Precedes(end, begin)) std::swap(begin, end);
    Note("delete range", begin);
    Check(batch.DeleteRange(family, begin, end));
  } else if (const auto transaction = store_.Begin()) {
    write(*transaction->GetWriteBatch());
    return Check(transaction->Commit());
  } else {
    write(batch);
  }
  Commit(batch);
}

void Client::FillMemtable() {
  if (!setup_.fills_memtable) return;
  std::map<std::string, std::vector<size_t>> groups;
  for (size_t place = 0; place < pool_.size(); ++place) {
    groups[pool_[place].substr(0, setup_.keys.GroupEnd(pool_[place]))].push_back(place);
  }
  rdb::WriteBatch batch(0, 0, 0, order_.timestamp_size());
  for (const auto& [group, places] : groups) {
    // No key of the pool ends so.
    const std::string key = pool_[places[dice_.Below(places.size())]] + "!filler";
    Check(batch.Put(store_.writer().families[0], key, std::to_string(clock_)));
  }
  ++clock_;
  Commit(batch);
}

void Client::Commit(rdb::WriteBatch& batch) {
  if (const size_t size = order_.timestamp_size(); size > 0) {
    std::string time;
    Check(batch.UpdateTimestamps(rdb::EncodeU64Ts(clock_, &time), [&](uint32_t) { return size; }));
  }
  Check(store_.writer().db->GetRootDB()->Write({}, &batch));
}

void Client::Maintain() {
  rdb::DB& db = *store_.writer().db;
  rdb::ColumnFamilyHandle* family = store_.writer().families[dice_.Below(setup_.families)];
  const uint64_t kind = dice_.Below(40);
  Note("maintain " + std::to_string(kind));
  if (kind < (setup_.switches_filter ? 8 : 2)) {
    DropReaders();
    return kind == 0 ? store_.MoveToCheckpoint() : store_.Reopen();
  }
  if (setup_.trims_history && kind % 4 == 0) TrimHistory();
  if (kind == 8 || (setup_.compacts_often && kind >= 32)) {
    Compact(family);
  } else if (kind < 13 && order_.timestamp_size() == 0 && !store_.WritesEarly()) {
    Ingest();
  } else if (kind < 18 && !HasFollower()) {
    snapshots_[kind % 2] = std::make_unique<rdb::ManagedSnapshot>(&db);
  } else {
    Check(db.Flush({}, store_.writer().families));
  }
  store_.Settle();
  if (HasFollower()) {
    DropReaders();
    store_.CatchUp();
  }
}

void Client::Compact(rdb::ColumnFamilyHandle* family) {
  rdb::DB& db = *store_.writer().db;
  const size_t place = Place();
  const rdb::Slice begin = pool_[place / 2], end = pool_[place];
  const bool heads = dice_.OneIn(2);
  if (store_.IsLeveledByHand())
    return store_.PushDown(family, /*merges=*/heads, /*goes_deep=*/place % 4 == 0);
  store_.Alone([&] { Check(db.CompactRange({}, family, &begin, heads ? &end : nullptr)); });
}

void Client::TrimHistory() {
  // A reader may not be older than the history.
  cursors_ = {};
  history_start_ += dice_.Below(clock_ - history_start_ + 1);
  std::string time;
  rdb::EncodeU64Ts(history_start_, &time);
  Check(store_.writer().db->IncreaseFullHistoryTsLow(store_.writer().families[0], time));
  store_.Settle();
}

void Client::Ingest() {
  rdb::DB& db = *store_.writer().db;
  rdb::ColumnFamilyHandle* family = store_.writer().families[dice_.Below(setup_.families)];
  const std::string path = store_.folder() / "ingested.sst";
  rdb::SstFileWriter writer(rdb::EnvOptions(), db.GetOptions(family), family);
  Check(writer.Open(path));
  for (size_t place = Place() / 16 * 8, left = 1 + dice_.Below(60);
       place < pool_.size() && left > 0; --left) {
    if (!IsSingle(place))
      Check(dice_.OneIn(4) ? writer.Delete(pool_[place]) : writer.Put(pool_[place], "ingested"));
    place += 1 + dice_.Below(30);
  }
  Check(writer.Finish());
  store_.Alone([&] { Check(db.IngestExternalFile(family, {path}, {})); });
}

void Client::DropReaders() {
  cursors_ = {};
  snapshots_ = {};
  // The end of a snapshot may start a compaction.
  store_.Settle();
}
