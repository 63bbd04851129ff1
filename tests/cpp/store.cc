#include "store.h"

#include <algorithm>
#include <utility>

#include "async_env.h"
#include "cpp/api/install.h"
#include "rocksdb/convenience.h"
#include "rocksdb/table.h"
#include "rocksdb/utilities/checkpoint.h"
#include "rocksdb/utilities/optimistic_transaction_db.h"
#include "rocksdb/utilities/transaction_db.h"
#include "versions.h"

namespace {

// A few thousand keys then fill several levels of several files.
constexpr char kSmall[] =
    "create_if_missing=true;create_missing_column_families=true;compression=kNoCompression;"
    "merge_operator=stringappend;target_file_size_base=3072;max_bytes_for_level_base=8192;"
    "max_bytes_for_level_multiplier=3;level0_file_num_compaction_trigger=5;"
    "info_log_level=FATAL_LEVEL;stats_dump_period_sec=0;max_file_opening_threads=1;"
    "allow_fallocate=false;block_based_table_factory={block_size=256}";

void Apply(const std::string& text, rdb::Options* options) {
  // One at a time, since of two settings of the table factory only one would count.
  for (size_t start = 0, end; start < text.size(); start = end + 2) {
    end = std::min(text.find("};", start), text.size() - 1);
    Check(rdb::GetOptionsFromString(*options, text.substr(start, end + 1 - start), options));
  }
}

}  // namespace

Store::Store(const Setup& setup, std::shared_ptr<const rdb::FilterPolicy> filter)
    : setup_(setup), filter_(std::move(filter)) {
  Reopen();
}

void Store::Instance::Close() {
  for (rdb::ColumnFamilyHandle* family : families)
    db->DestroyColumnFamilyHandle(family).PermitUncheckedError();
  families.clear();
  db.reset();
}

rdb::Options Store::OptionsOf(size_t family) const {
  rdb::Options options;
  Apply(kSmall, &options);
  Apply(setup_.options, &options);
  options.statistics = statistics_;
  if (setup_.tiny_cache) {
    Apply(Table("block_cache={num_shard_bits=0;capacity=" +
                std::to_string(setup_.tiny_cache_bytes) + "}"),
          &options);
  }
  // Or the sizes of files would decide which level an ingested one goes to.
  if (options.disable_auto_compactions) options.level_compaction_dynamic_level_bytes = false;
  if (setup_.comparator != nullptr) options.comparator = setup_.comparator;
  if (setup_.extractor != nullptr) options.prefix_extractor = setup_.extractor;
  if (setup_.Has(&rdb::ReadOptions::async_io)) options.env = AsyncEnv();
  if (filter_ == nullptr) return options;
  const bool is_ours = bloomrf::Policy::From(filter_.get()) != nullptr;

  const int turn = setup_.switches_filter ? openings_ % 6 : 1;
  if (family == 2 || turn == 2) {
    Apply("block_based_table_factory={filter_policy=bloomfilter:10}", &options);
  } else if (turn == 4) {
    Apply("block_based_table_factory={filter_policy=ribbonfilter:10:-1}", &options);
  } else if (turn != 0 && !is_ours) {
    // There a BlindPolicy writes the same blocks as ours only under our factory.
    if (kIsVersion8) Check(bloomrf::Install("", &options));
    options.table_factory->GetOptions<rdb::BlockBasedTableOptions>()->filter_policy = filter_;
  } else if (family == 1) {
    Check(bloomrf::Install("bits_per_key=6;near=1;max_range=16", &options));
  } else if (turn != 0) {
    Check(
        bloomrf::InstallPolicy(std::static_pointer_cast<const bloomrf::Policy>(filter_), &options));
  }
  return options;
}

std::vector<rdb::ColumnFamilyDescriptor> Store::Descriptors() const {
  std::vector<rdb::ColumnFamilyDescriptor> all;
  for (size_t family = 0; family < setup_.families; ++family) {
    all.emplace_back(family == 0 ? rdb::kDefaultColumnFamilyName : std::to_string(family),
                     OptionsOf(family));
  }
  return all;
}

void Store::Reopen() {
  follower_.Close();
  writer_.Close();
  ++openings_;
  const rdb::DBOptions options = OptionsOf(0);
  if (setup_.mode == Mode::kPessimistic || WritesEarly()) {
    rdb::TransactionDBOptions writes;
    if (setup_.mode == Mode::kWritePrepared) writes.write_policy = rdb::WRITE_PREPARED;
    if (setup_.mode == Mode::kWriteUnprepared) writes.write_policy = rdb::WRITE_UNPREPARED;
    rdb::TransactionDB* db = nullptr;
    Check(rdb::TransactionDB::Open(options, writes, Path(), Descriptors(), &writer_.families, &db));
    writer_.db.reset(db);
  } else if (setup_.mode == Mode::kOptimistic) {
    rdb::OptimisticTransactionDBOptions few_locks;
    few_locks.occ_lock_buckets = 16;
    rdb::OptimisticTransactionDB* db = nullptr;
    Check(rdb::OptimisticTransactionDB::Open(options, few_locks, Path(), Descriptors(),
                                             &writer_.families, &db));
    writer_.db.reset(db);
  } else {
    Check(rdb::DB::Open(options, Path(), Descriptors(), &writer_.families, Into(writer_.db)));
  }
  Settle();
  OpenFollower();
}

void Store::OpenFollower() {
  follower_.Close();
  if (setup_.mode == Mode::kReadOnly) {
    Check(rdb::DB::OpenForReadOnly(OptionsOf(0), Path(), Descriptors(), &follower_.families,
                                   Into(follower_.db)));
  } else if (setup_.mode == Mode::kSecondary) {
    Check(rdb::DB::OpenAsSecondary(OptionsOf(0), Path(), folder_ / "secondary", Descriptors(),
                                   &follower_.families, Into(follower_.db)));
  }
}

void Store::MoveToCheckpoint() {
  const std::string old = Path();
  ++checkpoints_;
  rdb::Checkpoint* checkpoint = nullptr;
  Check(rdb::Checkpoint::Create(writer_.db.get(), &checkpoint));
  const std::unique_ptr<rdb::Checkpoint> owned(checkpoint);
  Alone([&] { Check(owned->CreateCheckpoint(Path())); });
  Reopen();
  std::filesystem::remove_all(old);
}

void Store::CatchUp() {
  if (setup_.mode == Mode::kSecondary) {
    // A secondary keeps a flushed memtable until it meets a newer write, and with or without a
    // filter those stale rows then hide compacted ones, whose sequence numbers are zero.
    Check(writer_.db->Delete({}, "not in the pool"));
    Check(follower_.db->TryCatchUpWithPrimary());
  } else {
    OpenFollower();
  }
}

void Store::Settle() {
  rdb::WaitForCompactOptions all;
#if BLOOMRF_ROCKSDB >= 908
  all.wait_for_purge = true;
#endif
  Check(writer_.db->WaitForCompact(all));
}

void Store::Alone(const std::function<void()>& work) {
  if (writer_.db->GetOptions().disable_auto_compactions) return work();
  const auto disable = [&](const char* value) {
    for (auto* family : writer_.families) {
      Check(writer_.db->SetOptions(family, {{"disable_auto_compactions", value}}));
    }
  };
  disable("true");
  work();
  disable("false");
}

bool Store::IsLeveledByHand() const {
  const rdb::Options options = writer_.db->GetOptions();
  return options.disable_auto_compactions && options.compaction_style == rdb::kCompactionStyleLevel;
}

void Store::PushDown(rdb::ColumnFamilyHandle* family, bool merges, bool goes_deep) {
  rdb::DB& db = *writer_.db;
  Check(db.Flush({}, family));
  rdb::ColumnFamilyMetaData shape;
  db.GetColumnFamilyMetaData(family, &shape);
  const int last = static_cast<int>(shape.levels.size()) - 1;
  // One past the last level if there is none.
  const auto next_with_files = [&](int level) {
    while (++level <= last && shape.levels[level].files.empty()) {
    }
    return level;
  };
  const auto move = [&](int from, int to) {
    std::vector<std::string> names;
    for (const auto& file : shape.levels[from].files) names.push_back(file.name);
    rdb::CompactionOptions how;
    how.compression = rdb::kNoCompression;
    how.output_file_size_limit = db.GetOptions(family).target_file_size_base;
    if (!names.empty()) Check(db.CompactFiles(how, family, names, to));
  };
  const int first = next_with_files(0);
  if (goes_deep && first < last) move(first, std::min(next_with_files(first), last));
  move(0, std::clamp(merges ? first : first - 1, 1, last));
}

std::unique_ptr<rdb::Transaction> Store::Begin() {
  rdb::Transaction* transaction = nullptr;
  if (setup_.mode == Mode::kPessimistic || WritesEarly()) {
    // One thread holds several at once, so locks could only deadlock.
    rdb::TransactionOptions unlocked;
    unlocked.skip_concurrency_control = true;
    unlocked.write_batch_flush_threshold = 1;
    transaction = static_cast<rdb::TransactionDB&>(*writer_.db).BeginTransaction({}, unlocked);
  } else if (setup_.mode == Mode::kOptimistic) {
    transaction = static_cast<rdb::OptimisticTransactionDB&>(*writer_.db).BeginTransaction({});
  }
  return std::unique_ptr<rdb::Transaction>(transaction);
}
