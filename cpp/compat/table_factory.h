// RocksDB's block-based table factory, with hooks for the tables that it opens and builds.

#pragma once

#include "checksums.h"
#include "table_reader.h"

namespace bloomrf::compat {

// What is known of a file that is about to be built.
struct NewFile {
  const Comparator& comparator;
  std::shared_ptr<Logger> log;
  std::string family;
  uint64_t number;
};

// Makes the collectors of another factory, or gives out one that is made already.
struct CollectorFactory final : InternalTblPropCollFactory {
  const char* Name() const override { return other != nullptr ? other->Name() : "bloomrf"; }
  InternalTblPropColl* CreateInternalTblPropColl(uint32_t family, int level, int levels,
                                                 SequenceNumber threshold) override {
    if (other == nullptr) return new UserKeyTablePropertiesCollector(made.release());
    return other->CreateInternalTblPropColl(family, level, levels, threshold);
  }

  InternalTblPropCollFactory* other = nullptr;
  std::unique_ptr<TablePropertiesCollector> made;
};

// `Derived` has no data of its own, and has these:
//   policy()                    null where it is to act as the stock factory does
//   Wrap(table, was_prefetched) the reader for a table that has just opened
//   NewCollector(new_file)      a further collector of the file's properties, or null
template <typename Derived>
class TableFactoryOf : public BlockBasedTableFactory {
 public:
  using BlockBasedTableFactory::BlockBasedTableFactory;
  using BlockBasedTableFactory::NewTableReader;

  // SetOptions changes a clone.
  std::unique_ptr<TableFactory> Clone() const final { return std::make_unique<Derived>(self()); }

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

  TableBuilder* NewTableBuilder(const TableBuilderOptions& given,
                                WritableFileWriter* file) const final {
    auto ours =
        self().NewCollector({*given.internal_comparator.user_comparator(), given.ioptions.info_log,
                             given.column_family_name, given.cur_file_num});
    if (ours == nullptr) return BlockBasedTableFactory::NewTableBuilder(given, file);
    // A builder needs the collectors' factories only while it is made.
    InternalTblPropCollFactories all;
    const auto add = [&]() -> CollectorFactory& {
      return static_cast<CollectorFactory&>(*all.emplace_back(new CollectorFactory));
    };
    for (const auto& theirs : *given.internal_tbl_prop_coll_factories) add().other = theirs.get();
    add().made = std::move(ours);
    TableBuilderOptions options = given;
    options.internal_tbl_prop_coll_factories = &all;
    return BlockBasedTableFactory::NewTableBuilder(options, file);
  }

  // Turns `stock`, which is RocksDB's own factory, into a copy of this one at the same address.
  // Both have one size, and are deleted through a virtual destructor.
  void CopyOver(TableFactory* stock) const noexcept {
    static_assert(sizeof(Derived) == sizeof(BlockBasedTableFactory) &&
                  alignof(Derived) == alignof(BlockBasedTableFactory));
    stock->~TableFactory();
    new (stock) Derived(self());
  }

 private:
  const Derived& self() const { return static_cast<const Derived&>(*this); }
};

}  // namespace bloomrf::compat
