#include <cstring>

#include "../../bloomrf.h"
#include "../../bloomrf_c.h"
#include "../compat/c_types.h"
#include "../table/table_factory.h"

namespace {

using bloomrf::Status;

void Save(const Status& status, char** errptr) {
  if (status.ok() || errptr == nullptr) return;
  std::free(*errptr);
  *errptr = strdup(status.ToString().c_str());
}

}  // namespace

void bloomrf_install(rocksdb_options_t* options, const char* settings, char** errptr) {
  Save(options == nullptr ? Status::InvalidArgument("bloomrf", "options is NULL")
                          : bloomrf::Install(settings == nullptr ? "" : settings, &options->rep),
       errptr);
}

void bloomrf_counters(rocksdb_t* db, rocksdb_column_family_handle_t* family,
                      bloomrf_counters_t* counters, size_t size, char** errptr) {
  if (db == nullptr || counters == nullptr) {
    return Save(Status::InvalidArgument("bloomrf", "db or counters is NULL"), errptr);
  }
  std::memset(counters, 0, size);
  const auto options = family == nullptr ? db->rep->GetOptions() : db->rep->GetOptions(family->rep);
  const bloomrf::Policy* policy = bloomrf::TableFactory::ActivePolicy(options);
  if (policy == nullptr) {
    return Save(Status::NotFound("bloomRF is not installed in this column family"), errptr);
  }
  const auto all = policy->counters()->Read<bloomrf_counters_t>();
  std::memcpy(counters, &all, std::min(size, sizeof(all)));
}
