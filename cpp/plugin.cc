// The whole plugin, as one translation unit. RocksDB's internal headers are then parsed once, which
// makes the build many times faster, and the layers of a seek are inlined into each other.

#include "api/install.cc"
#include "compat/linked_rocksdb.cc"
#include "policy/policy.cc"
#if BLOOMRF_HAS_OPTION_STRINGS
#include "api/c_api.cc"
#include "api/option_strings.cc"
#else
#include "api/no_option_strings.cc"
#endif
