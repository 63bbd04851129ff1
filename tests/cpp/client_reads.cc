#include <algorithm>
#include <map>
#include <utility>

#include "client.h"
#include "rocksdb/perf_context.h"
#include "rocksdb/slice_transform.h"
#include "scans.h"

using Read = rdb::ReadOptions;

Client::Cursor::~Cursor() {
  rows.reset();
  if (transaction) transaction->Rollback().PermitUncheckedError();
}

void Client::ReadAndCount(uint64_t kind) {
  rdb::SetPerfLevel(rdb::kEnableCount);
  rdb::PerfContext& perf = *rdb::get_perf_context();
  perf.Reset();
  // The perf context leaves out a block that was read ahead or asynchronously. These count it.
  const auto loads = [&] {
    return store_.Count(rdb::BLOCK_CACHE_DATA_ADD) + store_.Count(rdb::BLOCK_CACHE_FILTER_ADD);
  };
  const auto blocks = [&] {
    return store_.Count(rdb::BLOCK_CACHE_DATA_ADD) + store_.Count(rdb::BLOCK_CACHE_DATA_HIT);
  };
  const uint64_t before = operations_, loads_before = loads(), blocks_before = blocks();
  if (kind < 40) {
    Get();
  } else if (kind < 50) {
    MultiGet();
  } else {
    kind < 100 && setup_.multi_scan ? MultiScan() : Iterate();
    cost_.loads += loads() - loads_before;
  }
  cost_.reads += operations_ - before;
  cost_.blocks += blocks() - blocks_before;
  cost_.comparisons += perf.user_key_comparison_count;
}

std::string Client::Near(size_t place) {
  const std::string& key = pool_[std::min(place, pool_.size() - 1)];
  const bool may_leave_head = setup_.keys.head.empty() || dice_.OneIn(16);
  const size_t kept = may_leave_head ? 0 : setup_.keys.head.size();
  return Beside(key, std::max(kept, setup_.keys.GroupEnd(key)), dice_);
}

// For a seek or a bound.
std::string Client::Target(size_t place) {
  const std::string key = Near(place);
  return setup_.seeks_outside_groups && dice_.OneIn(4) ? Beside(key, 0, dice_) : key;
}

rdb::ReadOptions Client::View(Times& times) {
  rdb::ReadOptions options;
  const auto& snapshot = snapshots_[dice_.Below(snapshots_.size())];
  if (dice_.OneIn(3) && snapshot && !Has(&Read::tailing)) options.snapshot = snapshot->snapshot();
  if (order_.timestamp_size() > 0) {
    const bool is_old = setup_.reads_history && dice_.OneIn(2);
    const uint64_t time = is_old ? clock_ - dice_.Below(clock_ - history_start_ + 1) : ~uint64_t{0};
    times.newest = rdb::EncodeU64Ts(time, &times.newest_bytes);
    times.oldest = rdb::EncodeU64Ts(history_start_, &times.oldest_bytes);
    options.timestamp = &times.newest;
  }
  options.async_io = Has(&Read::async_io);
  return options;
}

void Client::Get() {
  const std::string key = Near(Place());
  Times times;
  const rdb::ReadOptions options = View(times);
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
  Times times;
  const rdb::ReadOptions options = View(times);
  Store::Instance& from = store_.reader();
  Note("multi-get", keys[0]);
  from.db->MultiGet(options, from.families[dice_.Below(setup_.families)], keys.size(),
                    slices.data(), values.data(), statuses.data());
  for (size_t at = 0; at < keys.size(); ++at) {
    if (!statuses[at].IsNotFound()) Check(statuses[at]);
    if (statuses[at].ok())
      trace_ += " " + slices[at].ToString(true) + " = " + values[at].ToString();
  }
}

void Client::MultiScan() {
#if BLOOMRF_HAS_MULTI_SCAN
  std::vector<std::string> ends;
  for (size_t place = Place(), scans = 1 + dice_.Below(4); scans > 0; --scans) {
    ends.push_back(Near(place));
    ends.push_back(Near(place + dice_.Below(4)));
    place += dice_.Below(200);
  }
  std::ranges::sort(ends);
  ends.erase(std::unique(ends.begin(), ends.end()), ends.end());
  if (ends.size() < 2) return;
  const bool reverse = dice_.OneIn(2);
  Note("multi-scan", ends[0]);
  Times times;
  const rdb::ReadOptions options = View(times);
  rdb::DB& db = *store_.reader().db;
  std::map<std::string, std::string> found;
  try {
    const auto all =
        db.NewMultiScan(options, db.DefaultColumnFamily(), Scans(order_, ends, reverse));
    for (auto scan : *all) {
      for (const auto& [key, value] : scan) found[key.ToString(true)] += value.ToString();
    }
  } catch (const ScanError& error) {
    // With or without a filter, RocksDB 11.8 fails some reverse ones, by where the files end.
    if (!reverse || MessageOf(error).find("outside prepared") == std::string::npos) throw;
    found.clear();
    const std::unique_ptr<rdb::Iterator> rows(db.NewIterator(options));
    for (size_t at = 0; at + 1 < ends.size(); at += 2) {
      for (rows->Seek(ends[at]); rows->Valid() && rows->key().compare(ends[at + 1]) < 0;
           rows->Next()) {
        found[rows->key().ToString(true)] = rows->value().ToString();
      }
    }
  }
  for (const auto& [key, value] : found) trace_ += " " + key + " = " + value;
#endif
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
  if (dice_.OneIn(8) && !Has(&Read::tailing)) Hop(cursor);
  for (uint64_t moves = dice_.Below(8); moves > 0; --moves) {
    const uint64_t kind = dice_.Below(20);
    if (kind < 14 && cursor.HasRow()) {
      const bool forward = kind < 8 || Has(&Read::tailing);
      Note(forward ? "next" : "prev");
      forward ? cursor.rows->Next() : cursor.rows->Prev();
      Observe(cursor);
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

// Short seeks in one direction, after which a file may keep its place.
void Client::Hop(Cursor& cursor) {
  const bool backward = dice_.OneIn(2);
  for (uint64_t hops = 2 + dice_.Below(12); hops > 0; --hops) {
    const size_t step = dice_.Below(3);
    cursor.home = backward ? cursor.home - std::min(step, cursor.home) : cursor.home + step;
    if (dice_.OneIn(3))
      BoundAt(cursor, cursor.home - (backward ? std::min<size_t>(cursor.home, 2) : 0));
    SeekTo(cursor, Target(cursor.home), /*kind=*/backward);
    if (!cursor.HasRow() || !dice_.OneIn(4)) continue;
    const bool forward = dice_.OneIn(2);
    Note(forward ? "next" : "prev");
    forward ? cursor.rows->Next() : cursor.rows->Prev();
    Observe(cursor);
  }
}

void Client::Open(Cursor& cursor) {
  rdb::ReadOptions options = View(cursor.times);
  for (const auto flag : setup_.read_flags) options.*flag = true;
  if (setup_.reads_versions && dice_.OneIn(2)) {
    options.iter_start_ts = &cursor.times.oldest;
    cursor.suffix_size = order_.timestamp_size() + sizeof(rdb::SequenceNumber);
  }
  options.max_skippable_internal_keys = setup_.max_skippable_internal_keys;
  options.readahead_size = setup_.readahead_size;
  // With no filter too, RocksDB 8.10 loses rows under this option and an index of first keys.
  const bool loses_rows = kIsVersion8 && setup_.options.find("WithFirstKey") != std::string::npos;
  options.auto_readahead_size = setup_.auto_readahead_size && !loses_rows;
  Bound(cursor);
  const uint64_t bounds = dice_.Below(8);
  if (bounds > 2) options.iterate_lower_bound = &cursor.lower;
  if (bounds == 2 || bounds > 3) options.iterate_upper_bound = &cursor.upper;
  Note("open " + std::to_string(bounds));
  if (options.timestamp) trace_ += "at time " + options.timestamp->ToString(/*hex=*/true);
  rdb::ColumnFamilyHandle* family = store_.reader().families[dice_.Below(setup_.families)];
  cursor.transaction = store_.Begin();
  if (store_.WritesEarly()) {
    // Such a transaction gives no iterator at a snapshot older than its writes.
    if (setup_.mode == Mode::kWriteUnprepared) options.snapshot = nullptr;
    // On keys of its own, since a rollback writes the old value again.
    Check(cursor.transaction->SetName(std::to_string(operations_)));
    for (const char* tail : {"!1", "!2"}) {
      Check(cursor.transaction->Put(family, Near(cursor.home) + tail, "uncommitted"));
    }
    if (setup_.mode == Mode::kWritePrepared) Check(cursor.transaction->Prepare());
  } else if (cursor.transaction) {
    Check(cursor.transaction->Put(family, Near(cursor.home), "uncommitted"));
    Check(cursor.transaction->Delete(family, Near(cursor.home + 1)));
  }
  cursor.rows.reset(cursor.transaction ? cursor.transaction->GetIterator(options, family)
                                       : store_.reader().db->NewIterator(options, family));
}

void Client::Bound(Cursor& cursor) {
  cursor.home = Place();
  BoundAt(cursor, cursor.home);
}

void Client::BoundAt(Cursor& cursor, size_t place) {
  cursor.lower_bytes = Target(place);
  cursor.upper_bytes = Target(place + dice_.Below(dice_.OneIn(8) ? 300 : 4));
  if (Precedes(cursor.upper_bytes, cursor.lower_bytes)) {
    std::swap(cursor.lower_bytes, cursor.upper_bytes);
  }
  cursor.lower = cursor.lower_bytes;
  cursor.upper = cursor.upper_bytes;
  trace_ += "\n  bounds " + cursor.lower.ToString(true) + " " + cursor.upper.ToString(true);
}

void Client::Seek(Cursor& cursor) {
  std::string target = Target(cursor.home + dice_.Below(3));
  SeekTo(cursor, std::move(target), dice_.Below(4));
}

void Client::SeekTo(Cursor& cursor, std::string target, uint64_t kind) {
  if (Has(&Read::tailing)) kind &= 2;
  if (setup_.keeps_to_prefix()) {
    kind &= 1;
    KeepToPrefix(cursor, target);
  }
  Note(std::array{"seek", "seek for prev", "seek to first", "seek to last"}[kind], target);
  if (kind == 0) cursor.rows->Seek(target);
  if (kind == 1) cursor.rows->SeekForPrev(target);
  if (kind == 2) cursor.rows->SeekToFirst();
  if (kind == 3) cursor.rows->SeekToLast();
  Observe(cursor);
}

// Only a seek to a whole prefix, within the bounds, has a defined result.
void Client::KeepToPrefix(Cursor& cursor, std::string& target) {
  size_t whole = 0;
  if (extractor_->FullLengthEnabled(&whole)) target.resize(std::max(target.size(), whole));
  if (!Precedes(target, cursor.upper_bytes)) {
    // Under the reverse order it is the target that has to be longer.
    cursor.upper_bytes = target;
    (Precedes(target, target + '\x01') ? cursor.upper_bytes : target) += '\x01';
    cursor.upper = cursor.upper_bytes;
  }
  if (Precedes(target, cursor.lower_bytes)) cursor.lower = cursor.lower_bytes = target;
  // RocksDB 10.4 reads past the end of a shorter key, and may take it to match.
  cursor.prefix = extractor_->Transform(target).ToString();
}

void Client::Observe(const Cursor& cursor) {
  rdb::Iterator& rows = *cursor.rows;
  if (setup_.max_skippable_internal_keys > 0 && rows.status().IsIncomplete()) {
    trace_ += " -> too many skipped";
    return;
  }
  Check(rows.status());
  trace_ += cursor.HasRow() ? " -> " + rows.key().ToString(true) + " = " + rows.value().ToString()
                            : " -> end";
  if (!cursor.HasRow()) strays_ += (rows.Valid() ? rows.key().ToString(true) : "end") + " ";
  if (!dice_.OneIn(4) || !cursor.HasRow() || cursor.transaction || Has(&Read::tailing)) return;
  std::string property;
  // Whether a row is pinned depends on the file that it came from, so only the asking is tested.
  for (const std::string name :
       {"is-key-pinned", "is-value-pinned", "write-time", "internal-key"}) {
    if (kIsVersion8 && (name == "is-value-pinned" || name == "write-time")) continue;
    Check(rows.GetProperty("rocksdb.iterator." + name, &property));
  }
  trace_ += " at " + rdb::Slice(property).ToString(true).substr(0, 2 * rows.key().size());
}
