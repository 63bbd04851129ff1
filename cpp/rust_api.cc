#include "rust_api.h"

#include <stdexcept>
#include <string>
#include <utility>

#include "file/random_access_file_reader.h"
#include "install.h"
#include "options/cf_options.h"
#include "rocksdb/db.h"
#include "table/block_based/block.h"
#include "table/block_based/block_based_table_builder.h"
#include "table/block_based/block_based_table_reader.h"
#include "table/block_fetcher.h"
#include "table/meta_blocks.h"
#include "table_factory.h"

// The C API's types, which its header leaves opaque.
struct rocksdb_column_family_handle_t {
  ROCKSDB_NAMESPACE::ColumnFamilyHandle* rep;
  bool immortal;
};
struct rocksdb_options_t {
  ROCKSDB_NAMESPACE::Options rep;
};
struct rocksdb_t {
  ROCKSDB_NAMESPACE::DB* rep;
};

namespace bloomrf::ffi {
namespace {

// `Options::load_latest` may run before any policy is made, and would drop an unknown one without
// a word. So register as the program starts. The default library is safe to use that early, and
// prefers its first entry for a name.
[[maybe_unused]] const int kRegistered = bloomrf_register(*rdb::ObjectLibrary::Default(), "");

void Check(const rdb::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

// Reads a table's uncompressed meta blocks. It does not open the table, which would need the
// file's comparator and compression library.
class MetaReader {
 public:
  explicit MetaReader(const std::string& path) : options_(rdb::Options()) {
    Check(options_.fs->GetFileSize(path, rdb::IOOptions(), &size_, nullptr));
    Check(rdb::RandomAccessFileReader::Create(options_.fs, path, rdb::FileOptions(), &file_,
                                              nullptr));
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

 private:
  const rdb::ImmutableOptions options_;
  const rdb::ReadOptions read_options_;
  uint64_t size_ = 0;
  std::unique_ptr<rdb::RandomAccessFileReader> file_;
  rdb::Footer footer_;
  std::unique_ptr<rdb::Block> index_;
};

}  // namespace

std::shared_ptr<Tally> new_tally() { return std::make_shared<Tally>(); }

RawCounters read_tally(const Tally& tally) { return tally.Read<RawCounters>(); }

void install(rocksdb_options_t* options, rust::Str settings, const std::shared_ptr<Tally>& tally) {
  Check(CheckLinkedRocksDb());
  auto policy = std::make_shared<Policy>(tally);
  Check(policy->SetAll(std::string(settings)));
  Check(InstallPolicy(std::move(policy), &options->rep));
}

std::shared_ptr<Tally> installed(const rocksdb_options_t* options, rust::String& settings) {
  const Policy* policy =
      CheckLinkedRocksDb().ok() ? TableFactory::ActivePolicy(options->rep) : nullptr;
  if (policy == nullptr) return nullptr;
  settings = policy->settings();
  return policy->tally();
}

std::shared_ptr<Tally> active(const rocksdb_t* db, const rocksdb_column_family_handle_t* family,
                              rust::String& settings) {
  if (!CheckLinkedRocksDb().ok()) return nullptr;
  const rocksdb_options_t options{family == nullptr ? db->rep->GetOptions()
                                                    : db->rep->GetOptions(family->rep)};
  return installed(&options, settings);
}

uint64_t inspect_sst(rust::Slice<const uint8_t> path, Inspection& inspection) {
  Check(CheckLinkedRocksDb());
  MetaReader file(std::string(path.begin(), path.end()));
  const std::unique_ptr<rdb::TableProperties> properties = file.Properties();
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

}  // namespace bloomrf::ffi
