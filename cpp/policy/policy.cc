#include "policy.h"

#include "bits_builder.h"
#include "bits_reader.h"

namespace bloomrf {
namespace {

Status Assign(std::string& settings, auto parse) {
  try {
    settings = TextOf(parse());
    return Status::OK();
  } catch (const rust::Error& error) {
    return Status::InvalidArgument("bloomrf", error.what());
  }
}

}  // namespace

rdb::FilterBitsBuilder* Policy::GetBuilderWithContext(
    const rdb::FilterBuildingContext& context) const {
  return new compat::PrefixPairing<BitsBuilder>(*this, context,
                                                context.table_options.whole_key_filtering);
}

rdb::FilterBitsReader* Policy::GetFilterBitsReader(const Slice& contents) const {
  if (!ffi::claims_block(Bytes(contents))) return new BuiltinReader(contents);
  rust::Box<ffi::BlockReader> block = ffi::open_block(Bytes(contents));
  if (!block->is_readable()) counters_->Count(Counter::unreadable_blocks);
  return new BitsReader(std::move(block));
}

Status Policy::SetAll(const std::string& settings) {
  const std::lock_guard lock(mutex_);
  return Assign(settings_, [&] { return ffi::parse_settings(Bytes(settings)); });
}

Status Policy::Set(const std::string& name, const std::string& value) {
  const std::lock_guard lock(mutex_);
  return Assign(settings_,
                [&] { return ffi::with_setting(Bytes(settings_), Bytes(name), Bytes(value)); });
}

std::string Policy::settings() const {
  const std::lock_guard lock(mutex_);
  return settings_;
}

}  // namespace bloomrf
