#include "sst_file.h"

#include "../compat/linked_rocksdb.h"
#include "../compat/sst_reader.h"
#include "../policy/core.h"

namespace bloomrf::ffi {

uint64_t inspect_sst(rust::Slice<const uint8_t> path, Inspection& inspection) {
  Check(CheckLinkedRocksDb());
  compat::SstReader file(TextOf(path));
  const rdb::TableProperties& table = file.properties();
  const auto& collected = table.user_collected_properties;
  const auto whole = collected.find(rdb::BlockBasedTablePropertyNames::kWholeKeyFiltering);
  inspection.describe(Bytes(table.column_family_name), Bytes(table.comparator_name),
                      Bytes(HasExtractor(table) ? table.prefix_extractor_name : ""),
                      whole == collected.end() || whole->second != "0");
  file.ForEachFilterBlock([&](const Slice& policy, const Slice& block) {
    inspection.add(Bytes(policy), Bytes(block));
  });
  return table.num_filter_entries > 0 ? table.num_filter_entries : table.num_entries;
}

void read_sst_keys(rust::Slice<const uint8_t> path, KeySink& sink) {
  Check(CheckLinkedRocksDb());
  compat::SstReader(TextOf(path)).ForEachKey([&](const Slice& key) {
    return sink.take(Bytes(key));
  });
}

}  // namespace bloomrf::ffi
