// The range filter of one open SST file.

#pragma once

#include <atomic>
#include <string>

#include "bits_reader.h"
#include "table/block_based/block_based_table_reader.h"
#include "tally.h"

namespace bloomrf {

class FileFilter {
 public:
  // `table` keeps the policy alive, and with it `tally`.
  FileFilter(rdb::BlockBasedTable& table, Tally& tally);
  ~FileFilter() { delete last_key_.load(std::memory_order_acquire); }

  rdb::BlockBasedTable& table() const { return table_; }
  void Count(Outcome outcome) const { tally_.Count(outcome); }

  // Why no range of this file can be judged, or kPassed if some can.
  Outcome standing() const { return standing_.load(std::memory_order_relaxed); }

  // Whether the file certainly has no point key in `range`. Counts the outcome.
  bool Skips(const Range& range, const rdb::ReadOptions& options);

  // Starts the cache misses of a question about keys near `key`.
  void Prefetch(const rdb::Slice& key) const {
    const ffi::BlockReader* block = resident_.load(std::memory_order_acquire);
    if (block != nullptr) block->prefetch(Raw(key));
  }

  // The file's last internal key, once an iterator has read it.
  const std::string* last_key() const { return last_key_.load(std::memory_order_acquire); }
  void RememberLastKey(const rdb::Slice& key);

 private:
  Outcome AskThroughRocksDb(const Range& range, const rdb::ReadOptions& options);

  rdb::BlockBasedTable& table_;
  Tally& tally_;
  // The filter block, where the table owns it and so no cache lookup is needed.
  std::atomic<const ffi::BlockReader*> resident_{nullptr};
  rdb::Statistics* const statistics_;
  std::atomic<Outcome> standing_;
  std::atomic<const std::string*> last_key_{nullptr};
};

}  // namespace bloomrf
