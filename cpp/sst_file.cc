#include "sst_file.h"

#include <memory>
#include <stdexcept>
#include <string>
#include <utility>

#include "check.h"
#include "file/random_access_file_reader.h"
#include "install.h"
#include "options/cf_options.h"
#include "rocksdb/table.h"
#include "table/block_based/block.h"
#include "table/block_based/block_based_table_builder.h"
#include "table/block_based/block_based_table_reader.h"
#include "table/block_fetcher.h"
#include "table/meta_blocks.h"
#include "table/table_builder.h"

namespace bloomrf::ffi {
namespace {

// Reads a table's uncompressed meta blocks. It does not open the table, which would need the
// file's comparator and compression library.
class MetaReader {
 public:
  explicit MetaReader(const std::string& path) : options_(rdb::Options()) {
    Check(options_.fs->GetFileSize(path, rdb::IOOptions(), &size_, nullptr));
    Check(rdb::RandomAccessFileReader::Create(options_.fs, path, rdb::FileOptions(), &file_,
                                              nullptr));
    RefuseOtherTables();
    rdb::BlockContents index;
    Check(rdb::ReadMetaIndexBlockInFile(file_.get(), size_, rdb::kBlockBasedTableMagicNumber,
                                        options_, read_options_, &index, nullptr, nullptr,
                                        &footer_));
    index_ = std::make_unique<rdb::Block>(std::move(index));
  }

  std::unique_ptr<rdb::TableProperties> Properties() {
    std::unique_ptr<rdb::TableProperties> properties;
    Check(rdb::ReadTableProperties(file_.get(), size_, rdb::kBlockBasedTableMagicNumber, options_,
                                   read_options_, &properties));
    return properties;
  }

  // Finds the meta block whose name starts with `prefix`, and yields the rest of its name.
  bool Find(const std::string& prefix, rdb::BlockHandle* handle, std::string* name) {
    const std::unique_ptr<rdb::InternalIterator> entry(index_->NewMetaIterator());
    entry->Seek(prefix);
    Check(entry->status());
    if (!entry->Valid() || !entry->key().starts_with(prefix)) return false;
    *name = entry->key().ToString().substr(prefix.size());
    rdb::Slice value = entry->value();
    Check(handle->DecodeFrom(&value));
    return true;
  }

  rdb::BlockContents Read(const rdb::BlockHandle& handle) {
    if (handle.size() > size_) Check(rdb::Status::Corruption("a filter is larger than its file"));
    rdb::BlockContents contents;
    Check(rdb::BlockFetcher(file_.get(), nullptr, footer_, read_options_, handle, &contents,
                            options_, /*do_uncompress=*/false, /*maybe_compressed=*/false,
                            rdb::BlockType::kFilter, nullptr, rdb::PersistentCacheOptions::kEmpty)
              .ReadBlockContents());
    return contents;
  }

  // Opens the table after all, and gives up the file. Going through the keys in order compares
  // none, so any comparator will do.
  std::unique_ptr<rdb::TableReader> OpenTable(const rdb::InternalKeyComparator& order) {
    rdb::BlockBasedTableOptions table_options;
    table_options.no_block_cache = true;
    const rdb::TableReaderOptions options(
        options_, no_extractor_, nullptr, env_options_, order, /*block_protection_bytes_per_key=*/0,
        /*skip_filters=*/true, /*immortal=*/false, /*force_direct_prefetch=*/false, /*level=*/-1,
        nullptr, 0, "", 0, {}, rdb::kMaxSequenceNumber, 0);
    factory_.reset(rdb::NewBlockBasedTableFactory(table_options));
    std::unique_ptr<rdb::TableReader> table;
    Check(factory_->NewTableReader(options, std::move(file_), size_, &table,
                                   /*prefetch_index_and_filter_in_cache=*/false));
    return table;
  }

 private:
  // Asked for a block-based table's footer, RocksDB would call any other one corrupt.
  void RefuseOtherTables() {
    rdb::Footer footer;
    Check(rdb::ReadFooterFromFile(rdb::IOOptions(), file_.get(), *options_.fs, nullptr, size_,
                                  &footer));
    const uint64_t magic = footer.table_magic_number();
    if (magic == rdb::kPlainTableMagicNumber || magic == rdb::kCuckooTableMagicNumber) {
      const std::string kind = magic == rdb::kPlainTableMagicNumber ? "plain" : "cuckoo";
      throw std::runtime_error("it is a " + kind + " table, and bloomRF needs block-based tables");
    }
  }

  const std::shared_ptr<const rdb::SliceTransform> no_extractor_;
  const rdb::EnvOptions env_options_;
  std::unique_ptr<rdb::TableFactory> factory_;
  const rdb::ImmutableOptions options_;
  const rdb::ReadOptions read_options_;
  uint64_t size_ = 0;
  std::unique_ptr<rdb::RandomAccessFileReader> file_;
  rdb::Footer footer_;
  std::unique_ptr<rdb::Block> index_;
};

}  // namespace

uint64_t inspect_sst(rust::Slice<const uint8_t> path, Inspection& inspection) {
  Check(CheckLinkedRocksDb());
  MetaReader file(std::string(path.begin(), path.end()));
  const std::unique_ptr<rdb::TableProperties> properties = file.Properties();
  const auto& collected = properties->user_collected_properties;
  const auto whole = collected.find(rdb::BlockBasedTablePropertyNames::kWholeKeyFiltering);
  const std::string& extractor = properties->prefix_extractor_name;
  inspection.describe(properties->column_family_name, properties->comparator_name,
                      extractor == "nullptr" ? "" : extractor,
                      whole == collected.end() || whole->second != "0");
  rdb::BlockHandle handle;
  std::string name;
  if (file.Find(rdb::BlockBasedTable::kFullFilterBlockPrefix, &handle, &name)) {
    inspection.add(name, Bytes(file.Read(handle).data));
  } else if (file.Find(rdb::BlockBasedTable::kPartitionedFilterBlockPrefix, &handle, &name)) {
    rdb::Block index(file.Read(handle));
    rdb::IndexBlockIter partition;
    index.NewIndexIterator(rdb::BytewiseComparator(), rdb::kDisableGlobalSequenceNumber, &partition,
                           nullptr, /*total_order_seek=*/true, /*have_first_key=*/false,
                           /*key_includes_seq=*/properties->index_key_is_user_key == 0,
                           /*value_is_full=*/properties->index_value_is_delta_encoded == 0);
    for (partition.SeekToFirst(); partition.Valid(); partition.Next()) {
      inspection.add(name, Bytes(file.Read(partition.value().handle).data));
    }
    Check(partition.status());
  }
  return properties->num_filter_entries > 0 ? properties->num_filter_entries
                                            : properties->num_entries;
}

void read_sst_keys(rust::Slice<const uint8_t> path, KeySink& sink) {
  Check(CheckLinkedRocksDb());
  MetaReader file(std::string(path.begin(), path.end()));
  const std::unique_ptr<rdb::TableProperties> properties = file.Properties();
  // Only a file with timestamps records their span, whatever its comparator is called.
  const auto& collected = properties->user_collected_properties;
  const auto oldest = collected.find("rocksdb.timestamp_min");
  const bool stored = oldest != collected.end() && properties->user_defined_timestamps_persisted;
  const size_t timestamp_size = stored ? oldest->second.size() : 0;
  const rdb::InternalKeyComparator order(rdb::BytewiseComparator());
  const std::unique_ptr<rdb::TableReader> table = file.OpenTable(order);
  const rdb::ReadOptions options;
  const std::unique_ptr<rdb::InternalIterator> entry(table->NewIterator(
      options, nullptr, nullptr, /*skip_filters=*/true, rdb::TableReaderCaller::kSSTDumpTool));
  for (entry->SeekToFirst(); entry->Valid(); entry->Next()) {
    if (entry->key().size() < rdb::kNumInternalBytes + timestamp_size) {
      Check(rdb::Status::Corruption("a key is too short"));
    }
    if (!sink.take(Bytes(rdb::ExtractUserKeyAndStripTimestamp(entry->key(), timestamp_size)))) {
      return;
    }
  }
  Check(entry->status());
}

}  // namespace bloomrf::ffi
