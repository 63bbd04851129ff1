#include "random_setup.h"

#include <memory>
#include <string>

#include "rocksdb/comparator.h"
#include "trusting.h"
#include "versions.h"

namespace {

using Read = rdb::ReadOptions;

class Drawing {
 public:
  // The operations are drawn from the same seed, and should not follow these draws.
  explicit Drawing(uint64_t seed) : dice_(~seed) {}

  Setup All() && {
    Order();
    Files();
    Tables();
    Reads();
    if (dice_.OneIn(3)) {
      setup_.keys.head = "tenant/" + std::string(dice_.OneIn(4) ? 300 : 41, 'x') + "/";
      setup_.story += "a head of " + std::to_string(setup_.keys.head.size()) + " bytes; ";
    }
    if (!dice_.OneIn(4)) Prefixes();
    setup_.story += setup_.options;
    return std::move(setup_);
  }

 private:
  // Each of these has a chance of one in `odds`, and says whether it came up.
  bool Draw(uint64_t odds, const std::string& story) {
    const bool is_drawn = dice_.OneIn(odds);
    if (is_drawn) setup_.story += story + "; ";
    return is_drawn;
  }
  bool Option(uint64_t odds, const std::string& text) {
    const bool is_drawn = dice_.OneIn(odds);
    if (is_drawn) setup_.options += text;
    return is_drawn;
  }
  bool Flag(uint64_t odds, bool Read::*flag, const std::string& name) {
    const bool is_drawn = Draw(odds, name);
    if (is_drawn) setup_.read_flags.push_back(flag);
    return is_drawn;
  }

  void Order() {
    const bool is_reversed = Draw(4, "reverse order");
    if (Draw(3, "timestamps")) {
      setup_.comparator = is_reversed ? rdb::ReverseBytewiseComparatorWithU64Ts()
                                      : rdb::BytewiseComparatorWithU64Ts();
      setup_.trims_history = Draw(2, "history is trimmed");
      setup_.reads_history = Draw(2, "reads at old timestamps");
      setup_.reads_versions = Draw(4, "iter_start_ts");
    } else {
      if (is_reversed) setup_.comparator = rdb::ReverseBytewiseComparator();
      if (Draw(8, "transactions")) setup_.mode = Mode::kPessimistic;
    }
  }

  void Files() {
    if (Draw(4, "many files")) {
      setup_.options += "disable_auto_compactions=true;";
      setup_.many_files = true;
    } else if (!Option(6, "compaction_style=kCompactionStyleUniversal;")) {
      setup_.compacts_often = Draw(2, "frequent manual compactions");
    }
    // Automatic compactions of trimmed history race with flushes, and twins would differ in files.
    if (setup_.trims_history && !setup_.many_files) {
      setup_.options += "disable_auto_compactions=true;";
      setup_.compacts_often = true;
    }
    setup_.delete_ranges = !Draw(4, "no DeleteRange");
  }

  void Tables() {
    if (Option(4, Table("partition_filters=true;index_type=kTwoLevelIndexSearch;"
                        "metadata_block_size=64"))) {
      if (!kIsVersion8) Option(2, Table("decouple_partitioned_filters=false"));
    } else {
      Option(6, Table("index_type=kBinarySearchWithFirstKey"));
    }
    Option(5, Table("cache_index_and_filter_blocks=true"));
    Option(10, "optimize_filters_for_hits=true;");
    setup_.tiny_cache = Draw(4, "a tiny cache");
    if (Draw(4, "read-ahead")) setup_.readahead_size = 1024;
  }

  void Reads() {
    Option(2, "max_sequential_skip_in_iterations=" + std::to_string(dice_.Below(4)) + ";");
    const bool converts =
        BLOOMRF_CONVERTS_TOMBSTONES && Option(3, "min_tombstones_for_range_conversion=2;");
    // With no filter too, the two together overrun a buffer on keys of over 39 bytes.
    // And with timestamps, RocksDB 8.10 writes over the rows that it has pinned.
    const bool has_timestamps = setup_.comparator && setup_.comparator->timestamp_size() > 0;
    if (!converts && !(kIsVersion8 && has_timestamps)) Flag(6, &Read::pin_data, "pin_data");
    Flag(6, &Read::async_io, "async_io");
    Flag(8, &Read::adaptive_readahead, "adaptive_readahead");
  }

  void Prefixes() {
    const bool is_opt_in = !kIsVersion8 && Option(4, "prefix_seek_opt_in_only=true;");
    const bool is_total = Flag(3, &Read::total_order_seek, "total_order_seek");
    const bool is_auto = Flag(3, &Read::auto_prefix_mode, "auto_prefix_mode");
    const bool is_same = Flag(2, &Read::prefix_same_as_start, "prefix_same_as_start");
    const bool has_bloom = Option(2, "memtable_prefix_bloom_size_ratio=0.001;");
    const bool expects_total_order = is_opt_in || is_total || is_auto;
    setup_.default_prefix_mode = !expects_total_order && !is_same;
    // A transaction's iterator turns by way of the rows outside the prefix, which are undefined.
    if (setup_.default_prefix_mode) setup_.mode = Mode::kPlain;
    setup_.fills_memtable = expects_total_order && is_same && has_bloom;
    // A backward scan of all versions turns on entries of other prefixes, in any prefix mode.
    setup_.bloom_loses_rows = is_auto || (expects_total_order && is_same) || setup_.reads_versions;

    KeyForm& keys = setup_.keys;
    const bool trusts = Draw(2, "a trusting extractor");
    if (trusts || setup_.fills_memtable || dice_.OneIn(3)) {
      const bool is_text = trusts && Draw(2, "of text up to a colon");
      keys.groups = is_text ? KeyForm::Groups::kUpToColon : KeyForm::Groups::kEightBytes;
    }
    if (trusts) {
      setup_.extractor =
          std::make_shared<Trusting>([keys](auto key) { return keys.GroupEnd(key); });
      // To read ahead within a prefix, RocksDB itself runs the extractor on the index's keys.
      setup_.options += Table("index_shortening=kNoShortening");
      setup_.seeks_outside_groups = expects_total_order && !is_auto && !is_same;
    } else {
      const size_t own = keys.groups == KeyForm::Groups::kNone ? 2 + dice_.Below(4) : 8;
      const size_t size = keys.head.size() + own;
      setup_.extractor.reset(dice_.OneIn(2) ? rdb::NewFixedPrefixTransform(size)
                                            : rdb::NewCappedPrefixTransform(size));
      setup_.story += setup_.extractor->AsString() + "; ";
    }
  }

  Dice dice_;
  Setup setup_{.name = "random"};
};

}  // namespace

Setup RandomSetup(uint64_t seed) { return Drawing(seed).All(); }
