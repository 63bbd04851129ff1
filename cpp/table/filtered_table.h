// What an open table does with the user's iterators and gets.

#pragma once

#include "../policy/cache_load.h"
#include "../policy/key_lookup.h"
#include "../seek/skipping_iterator.h"
#include "key_order.h"

namespace bloomrf {

class FilteredTable final : public FileFilter {
 public:
  FilteredTable(compat::StockTable table, const Policy& policy, bool was_prefetched)
      : FileFilter(std::move(table), policy, was_prefetched, OrderOfFile) {
    std::string why;
    if (!options().whole_key_filtering) why = " whole_key_filtering is false; set it to true.";
    if (options().checksum == rdb::kNoChecksum) {
      why += " checksum is kNoChecksum, so damage to a filter would lose rows; choose a checksum.";
    }
    if (OrderByName(comparator) == ffi::Order::Unknown &&
        policy.declared_order() == ffi::Order::Unknown) {
      why += std::string(" The order of comparator ") + comparator.Name() +
             " is unknown; set key_order=bytewise or key_order=reverse if it is one of those.";
    }
    if (!why.empty()) WarnOfNoSkipping(why);
  }

  [[gnu::flatten]] SkippingIterator* NewIterator(const compat::IteratorArguments& given) {
    if (given.is_in_level()) return new SkippingIterator(*this, given);
    return ::new (given.AllocateInArena(sizeof(SkippingIterator))) SkippingIterator(*this, given);
  }

  // A resident filter is probed here, which saves the way to it through RocksDB's code.
  Status Get(const ReadOptions& read_options, const Slice& key, bool skip_filters, auto read) {
    KeyLookup lookup = StartLookup(read_options);
    if (skip_filters || GoesUnfiltered(lookup)) return read(/*skip_filters=*/true);
    // With timestamps, RocksDB first tests and counts the file's range of times.
    if (resident() == nullptr || timestamp_size > 0) return read(false);
    if (!lookup.MayMatch(*resident(), Raw(BareKey(key)))) {
      CountSkippedGet();
      return Status::OK();
    }
    // Only RocksDB learns whether the key is there, and so can count true positives.
    const bool counts = statistics || rdb::get_perf_context()->per_level_perf_context_enabled;
    if (counts || index_has_first_keys) return read(false);
    CountProbe(/*is_no=*/false);
    return read(true);
  }

  void MultiGet(const ReadOptions& read_options, bool skip_filters, auto read) {
    KeyLookup lookup = StartLookup(read_options);
    read(skip_filters || GoesUnfiltered(lookup));
  }

 private:
  KeyLookup StartLookup(const ReadOptions& read_options) {
    // To a lookup that may not read, as in KeyMayExist, the filter's answer is the whole result.
    const bool adapts = is_adaptive() && read_options.read_tier != rdb::kBlockCacheTier;
    return {adapts ? &BudgetsOf(/*is_in_level=*/level > 0) : nullptr, uses_direct_io};
  }

  // Told to skip its filter, RocksDB also ignores an index's first keys, and reads more blocks.
  bool GoesUnfiltered(const KeyLookup& lookup) { return !lookup.probes() && !index_has_first_keys; }

  const CacheLoad cache_load_{options(), properties().num_entries};
};

}  // namespace bloomrf
