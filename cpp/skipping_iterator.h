// A table iterator that reads its file only when the merge needs a row from it.

#pragma once

#include "file_filter.h"
#include "table/internal_iterator.h"

namespace bloomrf {

// Placed in `arena` if there is one. As with RocksDB's own table iterator, `options` and
// `prefix_extractor` must outlive it.
rdb::InternalIterator* NewSkippingIterator(FileFilter& file, const rdb::ReadOptions& options,
                                           const rdb::SliceTransform* prefix_extractor,
                                           rdb::Arena* arena, bool skip_filters);

}  // namespace bloomrf
