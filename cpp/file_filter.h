// The range filter of one open SST file.

#pragma once

#include <atomic>
#include <optional>

#include "bits_reader.h"
#include "table/block_based/block_based_table_reader.h"
#include "tally.h"

namespace bloomrf {

class FileFilter {
 public:
  // `table` keeps the policy alive, and with it `tally`.
  FileFilter(rdb::BlockBasedTable& table, Tally& tally);

  rdb::BlockBasedTable& table() const { return table_; }
  void Count(Outcome outcome) const { tally_.Count(outcome); }

  // Why no range of this file can be judged, or kPassed if some can.
  Outcome standing() const { return standing_.load(std::memory_order_relaxed); }

  // Whether the file certainly has no point key in `range`. Counts the outcome, which is `judged`
  // if the resident block has been asked already.
  bool Skips(const Range& range, const rdb::ReadOptions& options, std::optional<Outcome> judged);

  // The filter block, once it is known that the table owns it and no cache lookup is needed.
  const ffi::BlockReader* resident() const { return resident_.load(std::memory_order_acquire); }

 private:
  Outcome AskUnlessResting(const ffi::BlockReader& block, const Range& range);
  Outcome AskThroughRocksDb(const Range& range, const rdb::ReadOptions& options);

  rdb::BlockBasedTable& table_;
  Tally& tally_;
  std::atomic<const ffi::BlockReader*> resident_{nullptr};
  rdb::Statistics* const statistics_;
  std::atomic<Outcome> standing_;
  std::atomic<uint32_t> passes_in_a_row_{0};
};

}  // namespace bloomrf
