#include <algorithm>
#include <utility>

#include "client.h"

using Read = rdb::ReadOptions;

std::string Client::Near(size_t place) {
  return Beside(pool_[std::min(place, pool_.size() - 1)], dice_);
}

rdb::ReadOptions Client::View() {
  rdb::ReadOptions options;
  const auto& snapshot = snapshots_[dice_.Below(snapshots_.size())];
  if (dice_.OneIn(3) && snapshot && !Has(&Read::tailing)) options.snapshot = snapshot->snapshot();
  if (order_.timestamp_size() > 0) options.timestamp = &read_time_;
  options.async_io = Has(&Read::async_io);
  return options;
}

void Client::Get() {
  const std::string key = Near(Place());
  const rdb::ReadOptions options = View();
  Store::Instance& from = store_.reader();
  std::string value;
  Note("get", key);
  const rdb::Status status =
      from.db->Get(options, from.families[dice_.Below(setup_.families)], key, &value);
  if (!status.IsNotFound()) Check(status);
  trace_ += status.ok() ? " = " + value : " absent";
}

void Client::MultiGet() {
  std::vector<std::string> keys(1 + dice_.Below(40));
  for (std::string& key : keys) key = Near(Place());
  const std::vector<rdb::Slice> slices(keys.begin(), keys.end());
  std::vector<rdb::PinnableSlice> values(keys.size());
  std::vector<rdb::Status> statuses(keys.size());
  const rdb::ReadOptions options = View();
  Store::Instance& from = store_.reader();
  Note("multi-get", keys[0]);
  from.db->MultiGet(options, from.families[dice_.Below(setup_.families)], keys.size(),
                    slices.data(), values.data(), statuses.data());
  for (size_t at = 0; at < keys.size(); ++at) {
    if (!statuses[at].IsNotFound()) Check(statuses[at]);
    trace_ += statuses[at].ok() ? " = " + values[at].ToString() : " absent";
  }
}

void Client::MultiScan() {
  std::vector<std::string> ends;
  for (size_t place = Place(), scans = 1 + dice_.Below(4); scans > 0; --scans) {
    ends.push_back(Near(place));
    ends.push_back(Near(place + dice_.Below(4)));
    place += dice_.Below(200);
  }
  std::ranges::sort(ends);
  ends.erase(std::unique(ends.begin(), ends.end()), ends.end());
  if (ends.size() < 2) return;
  rdb::MultiScanArgs scans(&order_);
  for (size_t at = 0; at + 1 < ends.size(); at += 2) scans.insert(ends[at], ends[at + 1]);
  Note("multi-scan", ends[0]);
  const auto all = store_.reader().db->NewMultiScan(View(), store_.reader().families[0], scans);
  for (auto scan : *all) {
    trace_ += " |";
    for (const auto& [key, value] : scan)
      trace_ += " " + key.ToString(true) + " = " + value.ToString();
  }
}

void Client::Iterate() {
  std::unique_ptr<Cursor>& slot = cursors_[dice_.Below(cursors_.size())];
  if (!slot || dice_.OneIn(2)) {
    slot = std::make_unique<Cursor>();
    Open(*slot);
    Seek(*slot);
  } else if (Has(&Read::tailing)) {
    // Where it stands after other writes depends on when it notices them.
    Seek(*slot);
  }
  Cursor& cursor = *slot;
  for (uint64_t moves = dice_.Below(8); moves > 0; --moves) {
    const uint64_t kind = dice_.Below(20);
    if (kind < 14 && cursor.rows->Valid()) {
      const bool forward = kind < 8 || Has(&Read::tailing);
      Note(forward ? "next" : "prev");
      forward ? cursor.rows->Next() : cursor.rows->Prev();
      Observe(*cursor.rows);
      continue;
    }
    if (kind == 0) {
      Note("refresh");
      const rdb::Status status = cursor.rows->Refresh();
      if (!status.IsNotSupported()) Check(status);
    } else if (kind % 3 == 0 && !Has(&Read::tailing)) {
      // A tailing iterator drops for good the files past its first upper bound.
      Bound(cursor);
    }
    Seek(cursor);
  }
}

void Client::Open(Cursor& cursor) {
  rdb::ReadOptions options = View();
  if (setup_.read_flag != nullptr) options.*setup_.read_flag = true;
  Bound(cursor);
  const uint64_t bounds = dice_.Below(8);
  if (bounds != 0 && bounds != 1) options.iterate_lower_bound = &cursor.lower;
  if (bounds != 0 && bounds != 2) options.iterate_upper_bound = &cursor.upper;
  Note("open " + std::to_string(bounds));
  rdb::ColumnFamilyHandle* family = store_.reader().families[dice_.Below(setup_.families)];
  cursor.transaction = store_.Begin();
  if (cursor.transaction) {
    Check(cursor.transaction->Put(family, Near(cursor.home), "uncommitted"));
    Check(cursor.transaction->Delete(family, Near(cursor.home + 1)));
  }
  cursor.rows.reset(cursor.transaction ? cursor.transaction->GetIterator(options, family)
                                       : store_.reader().db->NewIterator(options, family));
}

void Client::Bound(Cursor& cursor) {
  cursor.home = Place();
  cursor.lower_bytes = Near(cursor.home);
  cursor.upper_bytes = Near(cursor.home + dice_.Below(dice_.OneIn(8) ? 300 : 4));
  if (order_.CompareWithoutTimestamp(cursor.lower_bytes, false, cursor.upper_bytes, false) > 0) {
    std::swap(cursor.lower_bytes, cursor.upper_bytes);
  }
  cursor.lower = cursor.lower_bytes;
  cursor.upper = cursor.upper_bytes;
  trace_ += "\n  bounds " + cursor.lower.ToString(true) + " " + cursor.upper.ToString(true);
}

void Client::Seek(Cursor& cursor) {
  std::string target = Near(cursor.home + dice_.Below(3));
  uint64_t kind = dice_.Below(4);
  if (Has(&Read::tailing)) kind &= 2;
  if (Has(&Read::prefix_same_as_start)) {
    // Only a seek to a whole prefix, within the bounds, has a defined result.
    kind &= 1;
    if (target.size() < 5 || target < cursor.lower_bytes || target >= cursor.upper_bytes) {
      target.resize(std::max<size_t>(target.size(), 5));
      cursor.lower = cursor.lower_bytes = std::min(cursor.lower_bytes, target);
      cursor.upper = cursor.upper_bytes = std::max(cursor.upper_bytes, target + '\x01');
    }
  }
  Note(std::array{"seek", "seek for prev", "seek to first", "seek to last"}[kind], target);
  if (kind == 0) cursor.rows->Seek(target);
  if (kind == 1) cursor.rows->SeekForPrev(target);
  if (kind == 2) cursor.rows->SeekToFirst();
  if (kind == 3) cursor.rows->SeekToLast();
  Observe(*cursor.rows);
}

void Client::Observe(const rdb::Iterator& rows) {
  Check(rows.status());
  trace_ += rows.Valid() ? " -> " + rows.key().ToString(true) + " = " + rows.value().ToString()
                         : " -> end";
}
