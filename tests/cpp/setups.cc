#include "setups.h"

#include "rocksdb/comparator.h"
#include "versions.h"

namespace {

class ShortestFirst final : public rdb::Comparator {
 public:
  const char* Name() const override { return "test.ShortestFirst"; }
  int Compare(const rdb::Slice& a, const rdb::Slice& b) const override {
    return a.size() == b.size() ? a.compare(b) : a.size() < b.size() ? -1 : 1;
  }
  bool CanKeysWithDifferentByteContentsBeEqual() const override { return false; }
  void FindShortestSeparator(std::string*, const rdb::Slice&) const override {}
  void FindShortSuccessor(std::string*) const override {}
};

// A stock order under a name of its own, as a SQL engine has.
class Renamed final : public rdb::Comparator {
 public:
  explicit Renamed(const rdb::Comparator* order) : order_(*order) {}
  const char* Name() const override { return "test.Renamed"; }
  int Compare(const rdb::Slice& a, const rdb::Slice& b) const override {
    return order_.Compare(a, b);
  }
  bool CanKeysWithDifferentByteContentsBeEqual() const override { return false; }
  void FindShortestSeparator(std::string*, const rdb::Slice&) const override {}
  void FindShortSuccessor(std::string*) const override {}

 private:
  const rdb::Comparator& order_;
};

std::vector<Setup> AllSetups() {
  using Counters = bloomrf::Counters;
  using Read = rdb::ReadOptions;
  static const ShortestFirst shortest_first;
  static const Renamed renamed(rdb::BytewiseComparator());
  static const Renamed renamed_reverse(rdb::ReverseBytewiseComparator());
  // Which entries a file holds then does not depend on the size of its filter.
  const std::string flat = "disable_auto_compactions=true;target_file_size_base=1G;";
  const std::string reseek_after = flat + "max_sequential_skip_in_iterations=";
  const std::string partitioned =
      Table("partition_filters=true;index_type=kTwoLevelIndexSearch;metadata_block_size=64");
  const std::string coupled =
      partitioned + (kIsVersion8 ? "" : Table("decouple_partitioned_filters=false"));
  const std::string cached = Table("cache_index_and_filter_blocks=true");
  const std::string fixed = "prefix_extractor=fixed:3;", capped = "prefix_extractor=capped:5;";
  const std::string no_whole_keys = Table("whole_key_filtering=false");
  const std::string conversion = "min_tombstones_for_range_conversion=2;";
  return {
      {.name = "leveled"},
      {.name = "universal", .options = "compaction_style=kCompactionStyleUniversal"},
      // No file expires: filters change the files' sizes, and so would change which ones did.
      {.name = "fifo",
       .options =
           "compaction_style=kCompactionStyleFIFO;compaction_options_fifo={allow_compaction=true}"},
      {.name = "reseeks", .options = "max_sequential_skip_in_iterations=2"},
      {.name = "many-files", .options = flat, .many_files = true},
      {.name = "many-files-reseek-0", .options = reseek_after + "0", .many_files = true},
      {.name = "many-files-reseek-1", .options = reseek_after + "1", .many_files = true},
      {.name = "few-skippable-keys",
       .options = flat,
       .many_files = true,
       .max_skippable_internal_keys = 12},
      {.name = "default-prefix-mode", .options = fixed, .default_prefix_mode = true},
      // A hash index reads past the end of a key that is shorter than a fixed prefix.
      {.name = "hash-index",
       .options = capped + Table("index_type=kHashSearch"),
       .read_flags = {&Read::prefix_same_as_start}},
      {.name = "last-level-budget", .settings = "last_level_bits_per_key=10"},
      {.name = "partitioned", .options = partitioned},
      {.name = "partitioned-coupled", .options = coupled},
      {.name = "partitioned-tiny-cache",
       .options = partitioned + cached,
       .tiny_cache = true,
       .evicts_filters = true},
      {.name = "partitioned-prefix",
       .options = partitioned + capped,
       .read_flags = {&Read::total_order_seek}},
      {.name = "partitioned-coupled-prefix",
       .options = coupled + fixed,
       .read_flags = {&Read::prefix_same_as_start}},
      {.name = "fixed-same-as-start",
       .options = fixed,
       .read_flags = {&Read::prefix_same_as_start}},
      {.name = "fixed-auto", .options = fixed, .read_flags = {&Read::auto_prefix_mode}},
      {.name = "fixed-total-order", .options = fixed, .read_flags = {&Read::total_order_seek}},
      {.name = "capped-same-as-start",
       .options = capped,
       .read_flags = {&Read::prefix_same_as_start}},
      {.name = "capped-auto", .options = capped, .read_flags = {&Read::auto_prefix_mode}},
      {.name = "capped-total-order", .options = capped, .read_flags = {&Read::total_order_seek}},
      {.name = "no-whole-keys", .options = no_whole_keys, .declines = &Counters::no_whole_keys},
      {.name = "prefixes-only",
       .options = no_whole_keys + fixed,
       .read_flags = {&Read::prefix_same_as_start},
       .declines = &Counters::no_whole_keys},
      {.name = "tiny-cache", .options = cached, .tiny_cache = true, .evicts_filters = true},
      {.name = "few-open-files", .options = "max_open_files=20"},
      {.name = "mmap", .options = "allow_mmap_reads=true"},
      {.name = "filters-for-hits", .options = "optimize_filters_for_hits=true"},
      {.name = "range-conversion", .options = conversion},
      {.name = "range-conversion-prefix",
       .options = conversion + capped,
       .read_flags = {&Read::auto_prefix_mode}},
      // RocksDB 11.8 fails a compaction that writes a blob file and ends on an SST file that
      // dropped range tombstones left empty: it takes that deleted file for the blob file.
      {.name = "blob-files",
       .options = "enable_blob_files=true;enable_blob_garbage_collection=true",
       .delete_ranges = false},
      {.name = "first-key-index", .options = Table("index_type=kBinarySearchWithFirstKey")},
      {.name = "checked-construction",
       .options = partitioned + capped + Table("detect_filter_construct_corruption=true"),
       .read_flags = {&Read::total_order_seek}},
      {.name = "column-families", .families = 3},
      {.name = "on-and-off", .switches_filter = true},
      {.name = "on-and-off-prefix",
       .options = partitioned + capped,
       .read_flags = {&Read::prefix_same_as_start},
       .switches_filter = true},
      {.name = "reverse", .comparator = rdb::ReverseBytewiseComparator()},
      {.name = "reverse-partitioned",
       .options = partitioned,
       .comparator = rdb::ReverseBytewiseComparator()},
      {.name = "declared-order", .comparator = &renamed, .settings = "key_order=bytewise"},
      {.name = "declared-reverse", .comparator = &renamed_reverse, .settings = "key_order=reverse"},
      {.name = "custom-order",
       .options = partitioned,
       .declines = &Counters::comparator,
       .comparator = &shortest_first},
      {.name = "timestamps", .comparator = rdb::BytewiseComparatorWithU64Ts()},
      {.name = "timestamps-partitioned",
       .options = partitioned,
       .comparator = rdb::BytewiseComparatorWithU64Ts()},
      {.name = "timestamps-reverse", .comparator = rdb::ReverseBytewiseComparatorWithU64Ts()},
      // Tailing iterators refuse range tombstones.
      {.name = "tailing",
       .read_flags = {&Read::tailing},
       .declines = &Counters::read_mode,
       .delete_ranges = false},
      {.name = "pin-data", .read_flags = {&Read::pin_data}},
      {.name = "async-io", .read_flags = {&Read::async_io}, .tiny_cache = true},
      {.name = "adaptive-readahead", .read_flags = {&Read::adaptive_readahead}, .tiny_cache = true},
      {.name = "multi-scan", .multi_scan = true},
      {.name = "transactions", .mode = Mode::kPessimistic},
      {.name = "write-prepared", .mode = Mode::kWritePrepared, .delete_ranges = false},
      {.name = "write-unprepared", .mode = Mode::kWriteUnprepared, .delete_ranges = false},
      {.name = "optimistic-transactions", .mode = Mode::kOptimistic},
      {.name = "read-only", .mode = Mode::kReadOnly},
      {.name = "secondary", .mode = Mode::kSecondary},
      {.name = "small-cache",
       .options = cached + Table("block_cache={capacity=48K;num_shard_bits=0}")},
      // As in Flink. Only the filters of level 0 stay in this cache.
      {.name = "pinned",
       .options = cached + Table("pin_l0_filter_and_index_blocks_in_cache=true"),
       .tiny_cache = true,
       .evicts_filters = true},
  };
}

}  // namespace

const std::vector<Setup>& Setups() {
  static const std::vector<Setup> setups = [] {
    std::vector<Setup> all = AllSetups();
    std::erase_if(all, [](const Setup& setup) {
      return (!BLOOMRF_CONVERTS_TOMBSTONES && setup.name.starts_with("range-conversion")) ||
             (!BLOOMRF_HAS_MULTI_SCAN && setup.multi_scan);
    });
    for (Setup& setup : all) {
      setup.bloom_loses_rows = setup.Has(&rdb::ReadOptions::auto_prefix_mode);
      // With no filter too, RocksDB may go on compacting for ever in these.
      if (setup.name.starts_with("write-") ||
          (ROCKSDB_MAJOR < 11 && setup.name.starts_with("timestamps"))) {
        setup.options = "disable_auto_compactions=true;" + setup.options;
        setup.compacts_often = true;
      }
    }
    return all;
  }();
  return setups;
}
