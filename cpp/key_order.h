// Which way a comparator orders keys.
//
// The names of RocksDB's own comparators are its contract for their orders. For any other, the user
// declares one, and each file records whether its keys bore that out.

#pragma once

#include "core.h"
#include "db/table_properties_collector.h"
#include "rocksdb/comparator.h"
#include "table/table_builder.h"

namespace bloomrf {

// The order of one of RocksDB's own comparators, with or without timestamps.
ffi::Order OrderByName(const rdb::Comparator& comparator);

// The order of a file's keys, if it is known and may be relied on.
ffi::Order OrderOfFile(const rdb::Comparator& comparator, const rdb::TableProperties& properties,
                       ffi::Order declared);

// The collectors of `options`, and one that records the order of the keys. It logs where that is
// not the `declared` one. The result refers to `options`.
rdb::InternalTblPropCollFactories WithOrderRecorder(const rdb::TableBuilderOptions& options,
                                                    ffi::Order declared);

}  // namespace bloomrf
