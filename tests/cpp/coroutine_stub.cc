// Stands in for a RocksDB with coroutines, which would need folly: it has the one function by which
// the plugin knows such a library. scripts/check-flags holds its parameters against the real
// MultiGet's.

namespace rocksdb {

struct ReadOptions;
class SliceTransform;
struct MultiGetContext {
  class Range;
};

struct BlockBasedTable {
  void MultiGetCoroutine(const ReadOptions&, const MultiGetContext::Range*, const SliceTransform*,
                         bool);
};

void BlockBasedTable::MultiGetCoroutine(const ReadOptions&, const MultiGetContext::Range*,
                                        const SliceTransform*, bool) {}

}  // namespace rocksdb
