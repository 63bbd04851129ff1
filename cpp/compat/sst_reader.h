// Reading an SST file with none of its database's options. Errors are thrown.

#pragma once

#include "check.h"
#include "table/block_based/block_based_table_reader.h"
#include "table/block_fetcher.h"
#include "table/meta_blocks.h"
#include "table/table_builder.h"

namespace bloomrf::compat {

class SstReader {
 public:
  // This reads only meta blocks, which are never compressed, and compares no keys.
  explicit SstReader(const std::string& path) {
    Check(options_.fs->GetFileSize(path, IOOptions(), &size_, nullptr));
    Check(RandomAccessFileReader::Create(options_.fs, path, FileOptions(), &file_, nullptr));
    // Asked for a block-based table's footer, RocksDB would call any other one corrupt.
    Footer any;
    Check(ReadFooterFromFile(IOOptions(), file_.get(), *options_.fs, nullptr, size_, &any));
    const uint64_t magic = any.table_magic_number();
    if (magic == kPlainTableMagicNumber || magic == kCuckooTableMagicNumber) {
      const std::string kind = magic == kPlainTableMagicNumber ? "plain" : "cuckoo";
      throw std::runtime_error("it is a " + kind + " table, and bloomRF needs block-based tables");
    }
    BlockContents index;
    Check(ReadMetaIndexBlockInFile(file_.get(), size_, kBlockBasedTableMagicNumber, options_, read_,
                                   &index, nullptr, nullptr, &footer_));
    meta_index_ = std::make_unique<Block>(std::move(index));
    Check(ReadTableProperties(file_.get(), size_, kBlockBasedTableMagicNumber, options_, read_,
                              &properties_));
  }

  const TableProperties& properties() const { return *properties_; }

  // Hands `visit` the name of the filter's policy, and each of the filter's blocks.
  void ForEachFilterBlock(auto visit) {
    BlockHandle handle;
    std::string name;
    if (Find(BlockBasedTable::kFullFilterBlockPrefix, &handle, &name)) {
      visit(name, Read(handle).data);
    } else if (Find(BlockBasedTable::kPartitionedFilterBlockPrefix, &handle, &name)) {
      Block index(Read(handle));
      IndexBlockIter partition;
      index.NewIndexIterator(BytewiseComparator(), kDisableGlobalSequenceNumber, &partition,
                             nullptr, /*total_order_seek=*/true, /*have_first_key=*/false,
                             /*key_includes_seq=*/properties_->index_key_is_user_key == 0,
                             /*value_is_full=*/properties_->index_value_is_delta_encoded == 0);
      for (partition.SeekToFirst(); partition.Valid(); partition.Next()) {
        visit(name, Read(partition.value().handle).data);
      }
      Check(partition.status());
    }
  }

  // Hands `take` each key without its timestamp, for as long as that returns true. Going through
  // the keys in order compares none, so any comparator will do.
  void ForEachKey(auto take) && {
    // Only a file with timestamps records their span, whatever its comparator is called.
    const auto& collected = properties_->user_collected_properties;
    const auto oldest = collected.find("rocksdb.timestamp_min");
    const bool stored = oldest != collected.end() && properties_->user_defined_timestamps_persisted;
    const size_t timestamp_size = stored ? oldest->second.size() : 0;
    const InternalKeyComparator order(BytewiseComparator());
    const std::shared_ptr<const SliceTransform> no_extractor;
    const EnvOptions env_options;
    BlockBasedTableOptions uncached;
    uncached.no_block_cache = true;
    const std::unique_ptr<TableFactory> factory(NewBlockBasedTableFactory(uncached));
    const TableReaderOptions options(
        options_, no_extractor, nullptr, env_options, order, /*block_protection_bytes_per_key=*/0,
        /*skip_filters=*/true, /*immortal=*/false, /*force_direct_prefetch=*/false, /*level=*/-1,
        nullptr, 0, "", 0, {}, kMaxSequenceNumber, 0);
    std::unique_ptr<TableReader> table;
    Check(factory->NewTableReader(options, std::move(file_), size_, &table, /*prefetch=*/false));
    const std::unique_ptr<InternalIterator> entry(table->NewIterator(
        read_, nullptr, nullptr, /*skip_filters=*/true, TableReaderCaller::kSSTDumpTool));
    for (entry->SeekToFirst(); entry->Valid(); entry->Next()) {
      const Slice key = entry->key();
      if (key.size() < kNumInternalBytes + timestamp_size) Corrupt("a key is too short");
      if (!take(ExtractUserKeyAndStripTimestamp(key, timestamp_size))) return;
    }
    Check(entry->status());
  }

 private:
  static void Corrupt(const char* why) { Check(Status::Corruption(why)); }

  // Finds the meta block whose name starts with `prefix`, and yields the rest of its name.
  bool Find(const std::string& prefix, BlockHandle* handle, std::string* name) {
    const std::unique_ptr<InternalIterator> entry(meta_index_->NewMetaIterator());
    entry->Seek(prefix);
    Check(entry->status());
    if (!entry->Valid() || !entry->key().starts_with(prefix)) return false;
    *name = entry->key().ToString().substr(prefix.size());
    Slice value = entry->value();
    Check(handle->DecodeFrom(&value));
    return true;
  }

  BlockContents Read(const BlockHandle& handle) {
    if (handle.size() > size_) Corrupt("a filter is larger than its file");
    BlockContents contents;
    Check(BlockFetcher(file_.get(), nullptr, footer_, read_, handle, &contents, options_,
                       /*do_uncompress=*/false, /*maybe_compressed=*/false, BlockType::kFilter,
                       nullptr, PersistentCacheOptions::kEmpty)
              .ReadBlockContents());
    return contents;
  }

  const ImmutableOptions options_{Options()};
  const ReadOptions read_;
  uint64_t size_ = 0;
  std::unique_ptr<RandomAccessFileReader> file_;
  Footer footer_;
  std::unique_ptr<Block> meta_index_;
  std::unique_ptr<TableProperties> properties_;
};

}  // namespace bloomrf::compat
