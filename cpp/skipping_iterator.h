// A table iterator that asks the filter before it builds the real one.

#pragma once

#include "file_filter.h"
#include "table/internal_iterator.h"

namespace bloomrf {

// Placed in `arena` if there is one. As with RocksDB's own table iterator, `options` and
// `prefix_extractor` must outlive it.
rdb::InternalIterator* NewSkippingIterator(FileFilter& file, const rdb::ReadOptions& options,
                                           const rdb::SliceTransform* prefix_extractor,
                                           rdb::Arena* arena, bool allow_unprepared_value);

}  // namespace bloomrf
