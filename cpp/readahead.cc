#include "readahead.h"

#include "expose.h"

namespace bloomrf {
namespace {

BLOOMRF_EXPOSE(Extractor, rdb::BlockBasedTableIterator::prefix_extractor_);
BLOOMRF_EXPOSE(LastPrefix, rdb::BlockBasedTableIterator::seek_key_prefix_for_readahead_trimming_);

}  // namespace

void TrimReadaheadBy(const rdb::SliceTransform* extractor, rdb::BlockBasedTableIterator& rows) {
  rows.*MemberOf(Extractor()) = extractor;
  (rows.*MemberOf(LastPrefix())).clear();
}

}  // namespace bloomrf
