// Eight threads that each seek, write, compact and change options, for ThreadSanitizer to watch.
// Each owns the keys that end with its number, and so knows which of those a scan must find.
//
//   threads SECONDS_FOR_EACH_CASE [--plant]

#include <atomic>
#include <chrono>
#include <future>
#include <mutex>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "database.h"

namespace {

constexpr int kThreads = 8;
constexpr uint64_t kKeySpace = uint64_t{1} << 32;

// With `--plant`, the threads count here without a lock, to show that a race is noticed.
bool is_planted = false;
volatile uint64_t planted_count = 0;

// An iterator with its bounds, which must outlive it.
struct Scan {
  std::string low, high;
  rdb::Slice lower, upper;
  std::unique_ptr<rdb::Iterator> rows;
};

// Where a thread leaves a scan, for another to go on with and destroy.
struct Exchange {
  std::mutex mutex;
  std::unique_ptr<Scan> scan;
};

class Worker {
 public:
  Worker(const Database& db, Exchange& exchange, int number)
      : db_(db), exchange_(exchange), tag_(static_cast<char>(number)), random_(number) {}

  void Step() {
    if (is_planted) planted_count = planted_count + 1;
    const uint64_t draw = random_() % 1000;
    if (draw < 500) return Write();
    if (draw < 850) return Seek();
    if (draw < 990) return Get();
    if (draw < 996) return ChangeOptions();
    if (draw < 999) return Check(db_->Flush({}));
    Compact();
  }

 private:
  std::string KeyAt(uint64_t place) const { return Key(place << 32) + tag_; }
  std::string AnyKey() { return KeyAt(random_() % kKeySpace); }

  void Write() {
    rdb::WriteBatch batch;
    for (int row = 0; row < 4; ++row) Check(batch.Put(*own_.insert(AnyKey()).first, "a value"));
    if (const auto old = own_.lower_bound(AnyKey()); old != own_.end()) {
      Check(batch.Delete(*old));
      own_.erase(old);
    }
    Check(db_->Write({}, &batch));
  }

  void Get() {
    const auto stored = own_.lower_bound(AnyKey());
    if (stored == own_.end()) return;
    const std::string other = AnyKey();
    std::vector<std::string> values(1);
    Check(db_->Get({}, *stored, &values[0]));
    const auto found = db_->MultiGet({}, {*stored, other}, &values);
    Check(found[0].ok() && found[1].ok() == own_.contains(other), "a multi-get was wrong");
  }

  void Seek() {
    auto scan = std::make_unique<Scan>();
    const uint64_t width = kKeySpace >> (8 + random_() % 10);
    const uint64_t first = random_() % (kKeySpace - width);
    scan->lower = scan->low = KeyAt(first);
    scan->upper = scan->high = KeyAt(first + width);
    rdb::ReadOptions options;
    options.auto_prefix_mode = true;
    options.verify_checksums = random_() % 4 != 0;
    if (random_() % 2 == 0) {
      options.iterate_lower_bound = &scan->lower;
      options.iterate_upper_bound = &scan->upper;
    }
    scan->rows = db_.Rows(options);
    CheckRows(*scan);

    {
      const std::lock_guard<std::mutex> lock(exchange_.mutex);
      std::swap(scan, exchange_.scan);
    }
    if (scan == nullptr || random_() % 2 == 0) return;
    Check(scan->rows->Refresh());
    CheckRows(*scan);
  }

  void CheckRows(const Scan& scan) {
    rdb::Iterator& rows = *scan.rows;
    const bool is_forward = random_() % 2 == 0;
    std::set<std::string> found;
    is_forward ? rows.Seek(scan.low) : rows.SeekForPrev(scan.high);
    for (; rows.Valid(); is_forward ? rows.Next() : rows.Prev()) {
      const std::string key = rows.key().ToString();
      if (is_forward ? key >= scan.high : key < scan.low) break;
      if (key.back() == tag_ && key < scan.high) found.insert(key);
    }
    Check(rows.status());
    Check(found == std::set(own_.lower_bound(scan.low), own_.lower_bound(scan.high)),
          "a scan gave the wrong rows");
  }

  void ChangeOptions() {
    static const char* const kChanges[] = {
        "{filter_policy={bits_per_key=10}}",
        "{filter_policy={bits_per_key=22}}",
        "{filter_policy={ask=always}}",
        "{filter_policy={ask=adaptive}}",
        "{filter_policy={near=1}}",
        "{filter_policy={near=0.5}}",
        "{block_size=512}",
        "{block_size=4096}",
    };
    const char* change = kChanges[random_() % std::size(kChanges)];
    Check(db_->SetOptions({{"block_based_table_factory", change}}));
    Check(bloomrf::GetCounters(db_->GetOptions()).has_value(), "the filter was lost");
  }

  void Compact() {
    const std::string first = AnyKey();
    const rdb::Slice begin = first;
    Check(db_->CompactRange({}, &begin, nullptr));
  }

  const Database& db_;
  Exchange& exchange_;
  const char tag_;
  std::mt19937_64 random_;
  std::set<std::string> own_;
};

void Run(const std::string& options, int seconds) {
  Database db("",
              "disable_auto_compactions=false;write_buffer_size=64K;target_file_size_base=64K;"
              "max_bytes_for_level_base=256K;level0_file_num_compaction_trigger=8;" +
                  options);
  Exchange exchange;
  std::atomic<uint64_t> steps = 0;
  const auto end = std::chrono::steady_clock::now() + std::chrono::seconds(seconds);
  std::vector<std::future<void>> threads;
  for (int number = 0; number < kThreads; ++number) {
    threads.push_back(std::async(std::launch::async, [&, number] {
      Worker worker(db, exchange, number);
      // A stronger order would join the threads, and hide races from the sanitizer.
      for (; std::chrono::steady_clock::now() < end;
           steps.fetch_add(1, std::memory_order_relaxed)) {
        worker.Step();
      }
    }));
  }
  for (auto& thread : threads) thread.get();
  const bloomrf::Counters counters = *bloomrf::GetCounters(db->GetOptions());
  Check(counters.skipped > 0 && counters.deferred > 0, "the filter was idle");
  std::cout << "ok {" << options << "}: " << steps << " steps, " << counters.skipped
            << " files skipped, " << counters.deferred << " deferred" << std::endl;
}

}  // namespace

int main(int count, char** arguments) try {
  Check(count > 1, "usage: threads SECONDS_FOR_EACH_CASE [--plant]");
  is_planted = count > 2;
  const std::string cached =
      "block_based_table_factory={cache_index_and_filter_blocks=true;block_cache=1M;";
  for (const std::string& options : {
           std::string(),
           "max_open_files=20;prefix_extractor=fixed:2;" + cached + "}",
           cached + "partition_filters=true;index_type=kTwoLevelIndexSearch}",
       }) {
    Run(options, std::stoi(arguments[1]));
  }
} catch (const std::exception& error) {
  std::cout << "FAILED: " << error.what() << std::endl;
  return 1;
}
