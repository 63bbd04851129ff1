// RocksDB's block-based table, with readers that put seeks to the filter.

#pragma once

#include <memory>
#include <string>

#include "policy.h"
#include "table/block_based/block_based_table_factory.h"

namespace bloomrf {

// It keeps the stock factory's name, files and options. Under any other filter policy it behaves
// exactly as the stock factory does. It must have no data of its own: see `install_through`.
class TableFactory final : public rdb::BlockBasedTableFactory {
 public:
  using BlockBasedTableFactory::BlockBasedTableFactory;
  using BlockBasedTableFactory::NewTableReader;

  // The policy through which `options` skip files, if they do.
  static const Policy* ActivePolicy(const rdb::ColumnFamilyOptions& options);

  // How `Policy::active` finds a database's policy. The Rust crates give out no pointer to a
  // database or to its default family, but they can ask it for the capacity of its block cache.
  // RocksDB passes that question to the family's table factory, on the asking thread. So Watch
  // starts to listen on this thread, and Watched stops, and returns the policy of the factory of
  // ours that was asked meanwhile, if one was.
  static void Watch();
  static std::shared_ptr<const rdb::FilterPolicy> Watched();

  bool IsInstanceOf(const std::string& name) const override;

  // SetOptions changes a clone.
  std::unique_ptr<rdb::TableFactory> Clone() const override {
    return std::make_unique<TableFactory>(*this);
  }

  rdb::Status NewTableReader(const rdb::ReadOptions& read_options,
                             const rdb::TableReaderOptions& reader_options,
                             std::unique_ptr<rdb::RandomAccessFileReader>&& file,
                             uint64_t file_size, std::unique_ptr<rdb::TableReader>* reader,
                             bool prefetch_index_and_filter) const override;

  rdb::TableBuilder* NewTableBuilder(const rdb::TableBuilderOptions& options,
                                     rdb::WritableFileWriter* file) const override;

 protected:
  const void* GetOptionsPtr(const std::string& name) const override;
  rdb::Status ParseOption(const rdb::ConfigOptions& config, const rdb::OptionTypeInfo& type,
                          const std::string& name, const std::string& value, void* option) override;

 private:
  const rdb::BlockBasedTableOptions& table_options() const {
    return *GetOptions<rdb::BlockBasedTableOptions>();
  }
};

}  // namespace bloomrf
