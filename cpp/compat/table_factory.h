// RocksDB's block-based table factory, with hooks for the tables that it opens and builds.

#pragma once

#include "filter_bits.h"
#include "open_table.h"
#include "table_reader.h"

namespace bloomrf::compat {

// What is known of a file that is about to be built.
struct NewFile {
  const Comparator& comparator;
  std::shared_ptr<Logger> log;
  std::string family;
  uint64_t number;
};

#if BLOOMRF_ROCKSDB >= 908
using CollectorFactory = InternalTblPropCollFactory;
constexpr auto kCollectorFactories = &TableBuilderOptions::internal_tbl_prop_coll_factories;
#elif BLOOMRF_ROCKSDB >= 810
using CollectorFactory = IntTblPropCollectorFactory;
constexpr auto kCollectorFactories = &TableBuilderOptions::int_tbl_prop_collector_factories;
#endif

#if BLOOMRF_ROCKSDB >= 810
// Makes the collectors of an `other` factory, or gives out one that is `made` already.
struct CollectorSource final : CollectorFactory {
  const char* Name() const override { return other != nullptr ? other->Name() : "bloomrf"; }
#if BLOOMRF_ROCKSDB >= 908
  InternalTblPropColl* CreateInternalTblPropColl(uint32_t family, int level, int levels,
                                                 SequenceNumber threshold) override {
    if (other != nullptr) return other->CreateInternalTblPropColl(family, level, levels, threshold);
#else
  IntTblPropCollector* CreateIntTblPropCollector(uint32_t family, int level) override {
    if (other != nullptr) return other->CreateIntTblPropCollector(family, level);
#endif
    return new UserKeyTablePropertiesCollector(made.release());
  }

  CollectorFactory* other = nullptr;
  std::unique_ptr<TablePropertiesCollector> made;
};
#endif

// `Derived` has no data of its own, and has these:
//   policy()                    null where it is to act as the stock factory does
//   Wrap(table, was_prefetched) the reader for a table that has just opened
//   ShouldPartition(level)      whether a new file there gets partitioned filters and indexes
//   NewCollector(new_file)      a further collector of the file's properties, or null
template <typename Derived>
class TableFactoryOf : public BlockBasedTableFactory {
 public:
  using BlockBasedTableFactory::BlockBasedTableFactory;
  using BlockBasedTableFactory::NewTableReader;

#if BLOOMRF_ROCKSDB >= 908
  // SetOptions changes a clone.
  std::unique_ptr<TableFactory> Clone() const final { return std::make_unique<Derived>(self()); }
#endif

  Status NewTableReader(const ReadOptions& read_options, const TableReaderOptions& options,
                        std::unique_ptr<RandomAccessFileReader>&& file, uint64_t size,
                        std::unique_ptr<TableReader>* reader, bool prefetch) const final {
    if (self().policy() == nullptr) {
      return BlockBasedTableFactory::NewTableReader(read_options, options, std::move(file), size,
                                                    reader, prefetch);
    }
    StockTable table;
    const Status status =
        OpenVerified(*this, read_options, options, std::move(file), size, prefetch, &table);
    *reader = status.ok() ? self().Wrap(std::move(table), prefetch) : nullptr;
    return status;
  }

#if BLOOMRF_ROCKSDB >= 810
  TableBuilder* NewTableBuilder(const TableBuilderOptions& given,
                                WritableFileWriter* file) const final {
#if BLOOMRF_ROCKSDB < 908
    const NewTableScope scope(given.moptions);
#endif
    auto ours =
        self().NewCollector({*given.internal_comparator.user_comparator(), given.ioptions.info_log,
                             given.column_family_name, given.cur_file_num});
    if (ours == nullptr) return Build(given.level_at_creation, given, file);
    // A builder needs the collectors' factories only while it is made.
    std::vector<std::unique_ptr<CollectorFactory>> all;
    const auto add = [&]() -> CollectorSource& {
      return static_cast<CollectorSource&>(*all.emplace_back(new CollectorSource));
    };
    for (const auto& theirs : *(given.*kCollectorFactories)) add().other = theirs.get();
    add().made = std::move(ours);
    TableBuilderOptions options = given;
    options.*kCollectorFactories = &all;
    return Build(given.level_at_creation, options, file);
  }
#else
  // No order of keys is recorded, so no file is skipped under a comparator with a name of its own.
  TableBuilder* NewTableBuilder(const TableBuilderOptions& given, uint32_t family,
                                WritableFileWriter* file) const final {
    const NewTableScope scope(given.moptions);
    return Build(given.level, given, family, file);
  }
#endif

  // Turns `stock`, which is RocksDB's own factory, into one like this at the same address.
  // Both have one size, and are deleted through a virtual destructor.
  void CopyOver(TableFactory* stock) const noexcept {
    static_assert(sizeof(Derived) == sizeof(BlockBasedTableFactory) &&
                  alignof(Derived) == alignof(BlockBasedTableFactory));
    stock->~TableFactory();
    new (stock) Derived(*GetOptions<BlockBasedTableOptions>());
  }

 private:
  // A builder keeps a copy of its table options, and a reader goes by what the file says.
  TableBuilder* Build(int level, const auto&... arguments) const {
    if (!self().ShouldPartition(level))
      return BlockBasedTableFactory::NewTableBuilder(arguments...);
    BlockBasedTableOptions options = *GetOptions<BlockBasedTableOptions>();
    options.partition_filters = true;
    options.index_type = BlockBasedTableOptions::kTwoLevelIndexSearch;
    return BlockBasedTableFactory(options).NewTableBuilder(arguments...);
  }

  const Derived& self() const { return static_cast<const Derived&>(*this); }
};

}  // namespace bloomrf::compat
