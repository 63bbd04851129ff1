// No filter block is loaded without its checksum being verified.
//
// A reader with `verify_checksums=false` takes a risk for itself. But the filter that it loads
// stays in the table or in the block cache, and there a damaged one would hide rows from every
// later seek.

#pragma once

#include <memory>

#include "table/block_based/block_based_table_factory.h"
#include "table/block_based/block_based_table_reader.h"
#include "versions.h"

namespace bloomrf {

// Whether a table has read all of its filter as it opened, and keeps it out of the block cache.
inline bool OwnsItsFilter(const rdb::BlockBasedTable::Rep& rep) {
  return rep.filter != nullptr &&
         rep.filter_type == rdb::BlockBasedTable::Rep::FilterType::kFullFilter &&
         !rep.table_options.cache_index_and_filter_blocks;
}

// Opens a table as RocksDB's own factory does, but so that its filter is always verified. A table
// whose filter is damaged opens without it.
rdb::Status OpenVerified(const rdb::BlockBasedTableFactory& factory,
                         const rdb::ReadOptions& read_options,
                         const rdb::TableReaderOptions& reader_options,
                         std::unique_ptr<rdb::RandomAccessFileReader> file, uint64_t file_size,
                         bool prefetch_index_and_filter,
                         std::unique_ptr<rdb::BlockBasedTable>* table);

}  // namespace bloomrf
