// RocksDB's block-based table, with readers that put seeks to the filter.

#pragma once

#include "filtered_table.h"

namespace bloomrf {

// It keeps the stock factory's name, files and options. Under any other filter policy it behaves
// exactly as the stock factory does.
class TableFactory final : public compat::TableFactoryOf<TableFactory> {
  using SharedPolicy = std::shared_ptr<const rdb::FilterPolicy>;

 public:
  using TableFactoryOf::TableFactoryOf;

  // The policy through which `options` skip files, if they do.
  static const Policy* ActivePolicy(const rdb::ColumnFamilyOptions& options) {
    const rdb::TableFactory* factory = options.table_factory.get();
    if (factory == nullptr || !factory->IsInstanceOf(kMarker)) return nullptr;
    return Policy::From(factory->GetOptions<rdb::BlockBasedTableOptions>()->filter_policy.get());
  }

  // How `Policy::active` finds a database's policy. The Rust crates give out no pointer to a
  // database or to its default family, but they can ask it for the capacity of its block cache.
  // RocksDB passes that question to the family's table factory, on the asking thread. So Watch
  // starts to listen on this thread, and Watched stops, and returns the policy of the factory of
  // ours that was asked meanwhile, if one was.
  static void Watch() { delete std::exchange(watcher_, new SharedPolicy); }
  static SharedPolicy Watched() {
    const std::unique_ptr<SharedPolicy> seen(std::exchange(watcher_, nullptr));
    return seen ? *seen : nullptr;
  }

  bool IsInstanceOf(const std::string& name) const override {
    return name == kMarker || TableFactoryOf::IsInstanceOf(name);
  }

  const Policy* policy() const { return Policy::From(filter_policy().get()); }

  auto Wrap(compat::StockTable table, bool was_prefetched) const {
    using Reader = compat::TableReaderOf<FilteredTable>;
    return std::make_unique<Reader>(std::move(table), *policy(), was_prefetched);
  }

  std::unique_ptr<OrderRecorder> NewCollector(const compat::NewFile& file) const {
    if (policy() == nullptr || OrderByName(file.comparator) != ffi::Order::Unknown) return nullptr;
    return std::make_unique<OrderRecorder>(file, policy()->declared_order());
  }

  // Every read asks the filters of level 0, so those stay cached anyway. An index of another kind
  // is the user's choice. Without whole keys, RocksDB before 9.5 loses rows at a partition's start.
  bool ShouldPartition(int level) const {
    const auto& options = *GetOptions<rdb::BlockBasedTableOptions>();
    const bool has_usual_index = options.index_type == rdb::BlockBasedTableOptions::kBinarySearch &&
                                 !compat::NamesUsersIndex(options);
    return policy() != nullptr && level > 0 && has_usual_index && options.whole_key_filtering &&
           ffi::needs_partitions(Bytes(policy()->settings()), CacheLoad::Of(options));
  }

 protected:
  const void* GetOptionsPtr(const std::string& name) const override {
    if (watcher_ != nullptr && name == kBlockCacheOpts()) *watcher_ = filter_policy();
    return TableFactoryOf::GetOptionsPtr(name);
  }

  Status ParseOption(const rdb::ConfigOptions& config, const rdb::OptionTypeInfo& type,
                     const std::string& name, const std::string& value, void* option) override;

 private:
  static constexpr char kMarker[] = "BloomRfTableFactory";
  // A plain pointer has no destructor, and so can be read while the thread ends.
  static inline thread_local SharedPolicy* watcher_ = nullptr;

  const SharedPolicy& filter_policy() const {
    return GetOptions<rdb::BlockBasedTableOptions>()->filter_policy;
  }
};

}  // namespace bloomrf
