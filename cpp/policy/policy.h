// The FilterPolicy.

#pragma once

#include "../compat/filter_policy.h"
#include "core.h"
#include "counters.h"

namespace bloomrf {

class Policy : public compat::PolicyOf<Policy> {
 public:
  explicit Policy(std::shared_ptr<LiveCounters> counters = std::make_shared<LiveCounters>());

  static const char* kClassName() { return "bloomrf"; }

  rdb::FilterBitsBuilder* GetBuilderWithContext(const rdb::FilterBuildingContext&) const override;
  rdb::FilterBitsReader* GetFilterBitsReader(const Slice& contents) const override;

  static bool IsSetting(const std::string& name);

  // Applies the table option "filter_policy", or `name` within it, to the policy in `slot`. A new
  // one of ours keeps the old one's counters, and those of its settings that are not given.
  static Status Replace(const rdb::ConfigOptions& config, const std::string& name,
                        const std::string& value, std::shared_ptr<const rdb::FilterPolicy>* slot);

  // Replaces all settings by those of an option string.
  Status SetAll(const std::string& settings);
  Status Set(const std::string& name, const std::string& value);

  std::string settings() const;
  ffi::Order declared_order() const { return ffi::declared_order(Bytes(settings())); }
  bool asks_always() const { return ffi::asks_always(Bytes(settings())); }
  const std::shared_ptr<LiveCounters>& counters() const { return counters_; }
  const ffi::History& history() const { return *history_; }

  // For a host that knows its reads: they ask only for keys and for extracted prefixes. Under
  // `last_level_bits_per_key=auto`, later files then get lean filters that need no plan.
  // A compaction that began before the family got its extractor writes no prefixes, and so keeps
  // the ranges if reads need prefixes.
  void SetNeedsNoRanges(bool needs_prefixes) const {
    needs_prefixes_ = needs_prefixes;
    needs_no_ranges_ = true;
  }
  bool needs_no_ranges() const { return needs_no_ranges_; }
  bool needs_prefixes() const { return needs_prefixes_; }

 private:
  // RocksDB may configure a policy in place while a flush builds with it.
  mutable std::mutex mutex_;
  std::string settings_;
  mutable std::atomic<bool> needs_no_ranges_ = false, needs_prefixes_ = false;
  const std::shared_ptr<LiveCounters> counters_;
  const rust::Box<ffi::History> history_ = ffi::new_history();
};

}  // namespace bloomrf
