// The filter of one open SST file.

#pragma once

#include <atomic>

#include "allowance.h"
#include "bits_reader.h"
#include "table/block_based/block_based_table_reader.h"
#include "tally.h"

namespace bloomrf {

// Its answers rest on facts of the file alone, and never on anything that an iterator saw.
class FileFilter {
 public:
  // `table` keeps the policy alive, and with it `tally`. `was_prefetched` says whether RocksDB
  // asked for the filter to be loaded as the table opened.
  FileFilter(rdb::BlockBasedTable& table, Tally& tally, ffi::Order declared, bool was_prefetched);

  rdb::BlockBasedTable& table() const { return table_; }
  const rdb::Comparator& comparator() const { return comparator_; }
  bool is_reversed() const { return order_ == ffi::Order::Reverse; }
  size_t timestamp_size() const { return timestamp_size_; }
  bool has_hash_index() const { return has_hash_index_; }

  // Why no seek of this file can be judged, or kPassed if some can.
  Outcome standing() const { return standing_.load(std::memory_order_relaxed); }

  // The filter block, once it is known that the table owns it and no cache lookup is needed.
  const ffi::BlockReader* resident() const { return resident_.load(std::memory_order_acquire); }

  // Where the file stands after a seek. A placeholder is valid until this thread's next seek.
  struct Answer {
    Outcome outcome;
    bool has_placeholder = false;
    // It is skipped, and no later file of its level has a row in range either.
    bool ends_level = false;
    rdb::Slice placeholder = {};
  };
  Answer Ask(const ffi::RawSeek& seek, const rdb::ReadOptions& options);

  // The filter has left the file unread; or it had, and the file must be read after all.
  void NoteSpared() {
    if (resident() == nullptr) allowance_.Earn();
  }
  void NoteWoken() {
    if (resident() == nullptr) allowance_.Repay();
  }

  // Also in RocksDB's statistics.
  void Count(Outcome outcome) const {
    tally_.Count(outcome);
    if (statistics_ != nullptr) Report(outcome);
  }

  // Makes `out` the first internal key that `key` could have, or a placeholder for it.
  void MakeKey(const rdb::Slice& key, rdb::SequenceNumber sequence, rdb::IterKey& out) const;

 private:
  std::optional<ffi::Stand> AskThroughRocksDb(const ffi::RawSeek& seek, const rdb::Slice& key,
                                              const rdb::ReadOptions& options);
  std::optional<ffi::Stand> AskPartitions(ffi::RawSeek seek, const rdb::ReadOptions& options);
  void Report(Outcome outcome) const;

  // These repeat what the table knows, so that a skipped file costs no cache misses there.
  rdb::BlockBasedTable& table_;
  const rdb::Comparator& comparator_;
  Tally& tally_;
  std::atomic<const ffi::BlockReader*> resident_{nullptr};
  rdb::Statistics* const statistics_;
  const uint32_t timestamp_size_;
  const ffi::Order order_;
  const bool has_hash_index_;
  std::atomic<Outcome> standing_;
  Allowance allowance_;
};

}  // namespace bloomrf
