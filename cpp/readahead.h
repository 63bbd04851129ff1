// Under `prefix_same_as_start`, RocksDB's iterator over a file *trims* its read-ahead to the prefix
// of its last target, and may then stop where that prefix ends. Rows are lost if that is not the
// scan's prefix, so we turn trimming off for such a target. They are also lost if a user's
// extractor misreads a shortened key of the index. A backward seek hides that by turning trimming
// off for the life of the iterator, so one that we leave out must do the same.

#pragma once

#include "rocksdb/slice_transform.h"
#include "table/block_based/block_based_table_iterator.h"
#include "versions.h"

namespace bloomrf {

// Makes the next seek of `rows` trim by `extractor`, or not at all if that is null. `rows` must
// have been made to skip its filters, so that it has no other use for an extractor.
void TrimReadaheadBy(const rdb::SliceTransform* extractor, rdb::BlockBasedTableIterator& rows);

}  // namespace bloomrf
