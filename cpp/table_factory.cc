#include "table_factory.h"

#include <strings.h>

#include <utility>

#include "checksums.h"
#include "key_order.h"
#include "rocksdb/utilities/options_type.h"
#include "table_reader.h"

namespace bloomrf {
namespace {

constexpr char kMarker[] = "BloomRfTableFactory";

// Set from Watch to Watched. It is the thread's own, so that no other database's factory can
// answer. A plain pointer has no destructor, and so can be read while the thread ends.
thread_local std::shared_ptr<const rdb::FilterPolicy>* watcher = nullptr;

// Tells the log, once, if a column family's options rule out skipping.
void Explain(const Policy& policy, const rdb::BlockBasedTableOptions& table_options,
             const rdb::TableReaderOptions& options, const std::string& family) {
  const rdb::Comparator& comparator = *options.internal_comparator.user_comparator();
  const bool is_undeclared = OrderByName(comparator) == ffi::Order::Unknown &&
                             policy.declared_order() == ffi::Order::Unknown;
  std::string why;
  if (!table_options.whole_key_filtering) {
    why = " whole_key_filtering is false; set it to true.";
  }
  if (table_options.checksum == rdb::kNoChecksum) {
    why += " checksum is kNoChecksum, so damage to a filter would lose rows; choose a checksum.";
  }
  if (is_undeclared) {
    why += std::string(" The order of comparator ") + comparator.Name() +
           " is unknown; set key_order=bytewise or key_order=reverse if it is one of those.";
  }
  if (!why.empty()) policy.tally()->WarnOfNoSkipping(options.ioptions.info_log, family, why);
}

}  // namespace

const Policy* TableFactory::ActivePolicy(const rdb::ColumnFamilyOptions& options) {
  if (options.table_factory == nullptr || !options.table_factory->IsInstanceOf(kMarker)) {
    return nullptr;
  }
  const auto* table_options = options.table_factory->GetOptions<rdb::BlockBasedTableOptions>();
  return Policy::From(table_options->filter_policy.get());
}

bool TableFactory::IsInstanceOf(const std::string& name) const {
  return name == kMarker || BlockBasedTableFactory::IsInstanceOf(name);
}

void TableFactory::Watch() {
  delete std::exchange(watcher, new std::shared_ptr<const rdb::FilterPolicy>);
}

std::shared_ptr<const rdb::FilterPolicy> TableFactory::Watched() {
  const std::unique_ptr<std::shared_ptr<const rdb::FilterPolicy>> seen(
      std::exchange(watcher, nullptr));
  return seen ? *seen : nullptr;
}

const void* TableFactory::GetOptionsPtr(const std::string& name) const {
  if (watcher != nullptr && name == kBlockCacheOpts()) *watcher = table_options().filter_policy;
  return BlockBasedTableFactory::GetOptionsPtr(name);
}

// The stock factory swallows a filter policy's errors, takes the name of a setting for that of a
// policy, and forgets the old policy's settings.
rdb::Status TableFactory::ParseOption(const rdb::ConfigOptions& config,
                                      const rdb::OptionTypeInfo& type, const std::string& name,
                                      const std::string& value, void* option) {
  auto* slot = &GetOptions<rdb::BlockBasedTableOptions>()->filter_policy;
  const Policy* current = Policy::From(slot->get());
  const bool concerns_us = current != nullptr ||
                           strcasestr(value.c_str(), Policy::kClassName()) != nullptr ||
                           Policy::IsSetting(name);
  if (type.GetOffset(option) != slot || !concerns_us) {
    return BlockBasedTableFactory::ParseOption(config, type, name, value, option);
  }
  rdb::Status status = Policy::Replace(config, name, value, slot);
  // Callers pass over options that are "not found" or "not supported".
  if (!status.ok() && !status.IsInvalidArgument()) {
    status = rdb::Status::InvalidArgument("filter_policy", status.getState());
  }
  return status;
}

rdb::TableBuilder* TableFactory::NewTableBuilder(const rdb::TableBuilderOptions& options,
                                                 rdb::WritableFileWriter* file) const {
  const Policy* policy = Policy::From(table_options().filter_policy.get());
  if (policy == nullptr ||
      OrderByName(*options.internal_comparator.user_comparator()) != ffi::Order::Unknown) {
    return BlockBasedTableFactory::NewTableBuilder(options, file);
  }
  // A builder needs the collectors' factories only while it is made.
  const auto factories = WithOrderRecorder(options, policy->declared_order());
  rdb::TableBuilderOptions recording = options;
  recording.internal_tbl_prop_coll_factories = &factories;
  return BlockBasedTableFactory::NewTableBuilder(recording, file);
}

rdb::Status TableFactory::NewTableReader(const rdb::ReadOptions& read_options,
                                         const rdb::TableReaderOptions& reader_options,
                                         std::unique_ptr<rdb::RandomAccessFileReader>&& file,
                                         uint64_t file_size,
                                         std::unique_ptr<rdb::TableReader>* reader,
                                         bool prefetch_index_and_filter) const {
  const Policy* policy = Policy::From(table_options().filter_policy.get());
  if (policy == nullptr) {
    return BlockBasedTableFactory::NewTableReader(read_options, reader_options, std::move(file),
                                                  file_size, reader, prefetch_index_and_filter);
  }
  reader->reset();
  std::unique_ptr<rdb::BlockBasedTable> table;
  rdb::Status status = OpenVerified(*this, read_options, reader_options, std::move(file), file_size,
                                    prefetch_index_and_filter, &table);
  if (status.ok()) {
    Explain(*policy, table_options(), reader_options,
            table->GetTableProperties()->column_family_name);
    *reader = WrapTable(std::move(table), *policy, prefetch_index_and_filter);
  }
  return status;
}

}  // namespace bloomrf
