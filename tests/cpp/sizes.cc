// The sizes of RocksDB's classes that the plugin derives from, makes, copies or reaches into.
// scripts/check-flags compares them under different build flags.

#include "cache/cache_reservation_manager.h"
#include "db/db_iter.h"
#include "env/composite_env_wrapper.h"
#include "memory/arena.h"
#include "rocksdb/iostats_context.h"
#include "rocksdb/perf_context.h"
#include "rocksdb/utilities/options_type.h"
#include "table/block_based/block_based_table_factory.h"
#include "table/block_based/block_based_table_iterator.h"
#include "table/block_based/filter_policy_internal.h"
#include "table/table_builder.h"

using namespace ROCKSDB_NAMESPACE;

extern const size_t kSizes[] = {
    sizeof(Arena),
    sizeof(BlockBasedTable),
    sizeof(BlockBasedTable::Rep),
    sizeof(BlockBasedTableFactory),
    sizeof(BlockBasedTableIterator),
    sizeof(BlockCacheLookupContext),
    sizeof(CacheReservationManagerImpl<CacheEntryRole::kFilterConstruction>),
    sizeof(CompositeEnvWrapper),
    sizeof(DBIter),
    sizeof(FilterBuildingContext),
    sizeof(FilterPolicy),
    sizeof(ImmutableOptions),
    sizeof(InternalIterator),
    sizeof(IOStatsContext),
    sizeof(IterKey),
    sizeof(Options),
    sizeof(OptionTypeInfo),
    sizeof(PerfContext),
    sizeof(PinnedIteratorsManager),
    sizeof(RandomAccessFileReader),
    sizeof(ReadOptions),
    sizeof(Status),
    sizeof(TableBuilderOptions),
    sizeof(TableReaderOptions),
};
