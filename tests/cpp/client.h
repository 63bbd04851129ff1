// A seeded stream of operations on one database.
//
// Clients with one seed draw the same operations for as long as they get the same answers.

#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "keys.h"
#include "rocksdb/snapshot.h"
#include "store.h"

class Client {
 public:
  Client(const Setup& setup, uint64_t seed, std::shared_ptr<const rdb::FilterPolicy> filter);

  // Does a few operations, and returns what it asked and what RocksDB answered.
  const std::string& Step();
  uint64_t operations() const { return operations_; }

  // Where that step's iterators stood when they had no defined row.
  const std::string& strays() const { return strays_; }

  // What reads have cost.
  struct Cost {
    uint64_t reads = 0, comparisons = 0;
    // Data blocks, from the cache or the file.
    uint64_t blocks = 0;
    // The data and filter blocks that scans load from files.
    uint64_t loads = 0;
  };
  const Cost& cost() const { return cost_; }

 private:
  // The timestamps that a read's options point to.
  struct Times {
    std::string newest_bytes, oldest_bytes;
    rdb::Slice newest, oldest;
  };

  // An iterator that outlives a step, and with it flushes and compactions.
  struct Cursor {
    std::string lower_bytes, upper_bytes;
    rdb::Slice lower, upper;
    // Its bounds lie round this key of the pool.
    size_t home = 0;
    Times times;
    std::unique_ptr<rdb::Transaction> transaction;
    std::unique_ptr<rdb::Iterator> rows;
    // Rows without this prefix are undefined, and count as the end.
    std::string prefix;
    // Under `iter_start_ts`, a row's key goes on with a timestamp and a footer of so many bytes.
    size_t suffix_size = 0;

    bool HasRow() const {
      return rows->Valid() && rows->key().size() >= prefix.size() + suffix_size &&
             rows->key().starts_with(prefix);
    }
    ~Cursor();
  };

  // client.cc
  void Write();
  void Maintain();
  void Ingest();
  void Compact(rdb::ColumnFamilyHandle* family);
  void TrimHistory();
  void FillMemtable();
  void Commit(rdb::WriteBatch& batch);
  void DropReaders();
  size_t Place() { return dice_.Below(pool_.size()); }
  // Some keys are kept for SingleDelete, which allows one Put between two of it and nothing else.
  static bool IsSingle(size_t place) { return place % 8 == 7; }
  bool Has(bool rdb::ReadOptions::*flag) const { return setup_.Has(flag); }
  bool HasFollower() const {
    return setup_.mode == Mode::kReadOnly || setup_.mode == Mode::kSecondary;
  }
  bool Precedes(const std::string& one, const std::string& other) const {
    return order_.CompareWithoutTimestamp(one, false, other, false) < 0;
  }
  void Note(const std::string& operation, const rdb::Slice& key = {});

  // client_reads.cc
  void ReadAndCount(uint64_t kind);
  rdb::ReadOptions View(Times& times);
  void Get();
  void MultiGet();
  void MultiScan();
  void Iterate();
  void Open(Cursor& cursor);
  void Bound(Cursor& cursor);
  void BoundAt(Cursor& cursor, size_t place);
  void Hop(Cursor& cursor);
  void Seek(Cursor& cursor);
  // `kind` is 0 for Seek, and then SeekForPrev, SeekToFirst and SeekToLast.
  void SeekTo(Cursor& cursor, std::string target, uint64_t kind);
  void Observe(const Cursor& cursor);
  std::string Near(size_t place);
  std::string Target(size_t place);
  void KeepToPrefix(Cursor& cursor, std::string& target);

  const Setup& setup_;
  const rdb::Comparator& order_;
  Dice dice_;
  std::vector<std::string> pool_;
  std::vector<bool> single_is_put_;
  uint64_t operations_ = 0;
  Cost cost_;
  uint64_t clock_ = 0;
  // No read goes back before this time.
  uint64_t history_start_ = 0;
  std::string trace_, strays_;
  Store store_;
  const std::shared_ptr<const rdb::SliceTransform> extractor_;
  std::array<std::unique_ptr<rdb::ManagedSnapshot>, 2> snapshots_;
  std::array<std::unique_ptr<Cursor>, 2> cursors_;
};
