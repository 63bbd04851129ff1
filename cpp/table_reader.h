// RocksDB's block-based table reader, with iterators that put their seeks to the filter.

#pragma once

#include <memory>

#include "policy.h"
#include "table/block_based/block_based_table_reader.h"

namespace bloomrf {

// `table` was opened with `policy`. `was_prefetched` says whether that loaded its filter.
std::unique_ptr<rdb::TableReader> WrapTable(std::unique_ptr<rdb::BlockBasedTable> table,
                                            const Policy& policy, bool was_prefetched);

}  // namespace bloomrf
