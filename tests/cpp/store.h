// One database of the differential test, in any of its modes.

#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "cpp/policy/policy.h"
#include "rocksdb/db.h"
#include "rocksdb/statistics.h"
#include "rocksdb/utilities/transaction.h"
#include "setups.h"

class Store {
 public:
  // `filter` is ours, RocksDB's own, or null.
  Store(const Setup& setup, std::shared_ptr<const rdb::FilterPolicy> filter);

  void Reopen();
  void MoveToCheckpoint();
  // Lets a read-only or secondary instance see all writes.
  void CatchUp();
  // Waits for compactions, so that a seed always gives the same files.
  void Settle();
  // Runs `work` with no automatic compaction beside it, for the same reason.
  void Alone(const std::function<void()>& work);

  // Compaction is leveled, and not automatic.
  bool IsLeveledByHand() const;
  // Flushes, and compacts level 0 into a new level, or if it `merges`, into the first that has
  // files. With `goes_deep`, that one is first merged into the next. No size of a file has a say in
  // this.
  void PushDown(rdb::ColumnFamilyHandle* family, bool merges, bool goes_deep);

  // Null unless the mode has transactions.
  std::unique_ptr<rdb::Transaction> Begin();
  // Whether a transaction's writes reach the files before it commits.
  bool WritesEarly() const {
    return setup_.mode == Mode::kWritePrepared || setup_.mode == Mode::kWriteUnprepared;
  }

  struct Instance {
    std::unique_ptr<rdb::DB> db;
    std::vector<rdb::ColumnFamilyHandle*> families;

    void Close();
    ~Instance() { Close(); }
  };
  Instance& writer() { return writer_; }
  Instance& reader() { return follower_.db ? follower_ : writer_; }
  const Folder& folder() const { return folder_; }
  // Over all openings.
  uint64_t Count(rdb::Tickers ticker) const { return statistics_->getTickerCount(ticker); }

 private:
  rdb::Options OptionsOf(size_t family) const;
  std::vector<rdb::ColumnFamilyDescriptor> Descriptors() const;
  std::string Path() const { return folder_ / std::to_string(checkpoints_); }
  void OpenFollower();

  const Setup& setup_;
  const std::shared_ptr<const rdb::FilterPolicy> filter_;
  const std::shared_ptr<rdb::Statistics> statistics_ = rdb::CreateDBStatistics();
  const Folder folder_;
  int checkpoints_ = 0;
  int openings_ = 0;
  Instance writer_;
  Instance follower_;
};
