// Under `prefix_same_as_start`, RocksDB's iterator over a file *trims* its read-ahead to the prefix
// of its last target, and may then stop where that prefix ends. If that is not the scan's prefix,
// rows are lost. A backward seek turns trimming off for good, which mostly hides the fault. But we
// leave seeks out, and so must turn it off ourselves: after a backward seek, and for a target that
// lacks the scan's prefix.

#pragma once

#include "rocksdb/slice_transform.h"
#include "table/block_based/block_based_table_iterator.h"
#include "versions.h"

namespace bloomrf {

// Makes the next seek of `rows` trim by `extractor`, or not at all if that is null. `rows` must
// have been made to skip its filters, so that it has no other use for an extractor.
void TrimReadaheadBy(const rdb::SliceTransform* extractor, rdb::BlockBasedTableIterator& rows);

}  // namespace bloomrf
