// Runs the scripts in tests/placeholders/, whose README lists the commands. Each runs under
// `ask=always`, and then with no filter, where it must find the same rows.

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <sstream>

#include "database.h"
#include "rocksdb/version.h"
#include "watchdog.h"

namespace {

using Words = std::vector<std::string>;

// `\x00` stands for a byte.
std::string Unescaped(std::string word) {
  for (size_t at = 0; (at = word.find("\\x", at)) != word.npos; ++at) {
    word.replace(at, 4, 1, static_cast<char>(std::stoi(word.substr(at + 2, 2), nullptr, 16)));
  }
  return word;
}

class Runner {
 public:
  explicit Runner(std::string filter) : filter_(std::move(filter)) {}

  // The row that a move ends on, and what it has counted.
  std::string Run(const std::string& command, const Words& words) {
    if (command == "database") {
      rows_.reset();
      db_.emplace(filter_, "merge_operator=stringappend;" + (words.empty() ? "" : words[0]));
      return "";
    }
    Check(db_.has_value(), "a script starts with `database`");
    if (command == "iterator") {
      Open(words);
      return "";
    }
    if (Write(*db_, command, words)) return "";
    const bloomrf::Counters before = Counted();
    Move(command, words);
    return (rows_->Valid() ? rows_->key().ToString() : "end") + Since(before);
  }

 private:
  static bool Write(Database& db, const std::string& command, const Words& words) {
    if (command == "flush") {
      words.empty() ? Check(db->Flush({})) : db.MoveTo(std::stoi(words[0]));
    } else if (command == "delete-range") {
      Check(db->DeleteRange({}, db->DefaultColumnFamily(), words.at(0), words.at(1)));
    } else if (command == "put" || command == "merge" || command == "delete") {
      for (const std::string& key : words) {
        Check(command == "delete" ? db->Delete({}, key)
              : command == "put"  ? db->Put({}, key, "value")
                                  : db->Merge({}, key, "operand"));
      }
    } else {
      return false;
    }
    return true;
  }

  void Open(const Words& words) {
    using Read = rdb::ReadOptions;
    static const std::map<std::string, bool Read::*> kFlags = {
        {"auto_prefix_mode", &Read::auto_prefix_mode},
        {"pin_data", &Read::pin_data},
        {"prefix_same_as_start", &Read::prefix_same_as_start},
        {"total_order_seek", &Read::total_order_seek}};
    rows_.reset();
    Read options;
    for (const std::string& word : words) {
      const std::string name = word.substr(0, word.find('=')),
                        value = word.substr(word.find('=') + 1);
      if (name == "lower") {
        options.iterate_lower_bound = &(lower_ = lower_bytes_ = value);
      } else if (name == "upper") {
        options.iterate_upper_bound = &(upper_ = upper_bytes_ = value);
      } else if (name == "max_skippable_internal_keys") {
        options.max_skippable_internal_keys = std::stoi(value);
      } else {
        Check(kFlags.contains(name), "unknown read option " + name);
        options.*kFlags.at(name) = true;
      }
    }
    rows_ = db_->Rows(options);
  }

  void Move(const std::string& command, const Words& words) {
    Check(rows_ != nullptr, "a move needs an `iterator`");
    if (command == "next" || command == "prev") {
      Check(rows_->Valid(), "a step needs a row");
      command == "next" ? rows_->Next() : rows_->Prev();
    } else if (command == "first" || command == "last") {
      command == "first" ? rows_->SeekToFirst() : rows_->SeekToLast();
    } else {
      Check(command == "seek" || command == "seek-for-prev", "unknown command " + command);
      command == "seek" ? rows_->Seek(words.at(0)) : rows_->SeekForPrev(words.at(0));
    }
    Check(rows_->status());
  }

  bloomrf::Counters Counted() const {
    return bloomrf::GetCounters((*db_)->GetOptions()).value_or(bloomrf::Counters());
  }

  std::string Since(const bloomrf::Counters& before) const {
    const bloomrf::Counters now = Counted();
    std::string text;
#define ADD(name) \
  if (now.name != before.name) text += " " #name "=" + std::to_string(now.name - before.name);
    BLOOMRF_COUNTERS(ADD)
#undef ADD
    return text;
  }

  const std::string filter_;
  std::optional<Database> db_;
  std::string lower_bytes_, upper_bytes_;
  rdb::Slice lower_, upper_;
  std::unique_ptr<rdb::Iterator> rows_;
};

// Prints each line whose output differs, and returns whether none did.
bool Passes(const std::filesystem::path& path, const std::string& filter) {
  Runner runner(filter);
  std::ifstream script(path);
  bool passes = true;
  int number = 0;
  for (std::string line; ++number, std::getline(script, line);) {
    std::istringstream stream(line);
    std::string command, expected, got;
    if (!(stream >> command) || command.starts_with('#')) continue;
    Words words;
    for (std::string word; stream >> word && word != "->";) words.push_back(Unescaped(word));
    if (command == "since") {
      const int major = std::stoi(words.at(0)),
                minor = std::stoi(words[0].substr(words[0].find('.') + 1));
      if (std::pair(ROCKSDB_MAJOR, ROCKSDB_MINOR) < std::pair(major, minor)) break;
      continue;
    }
    std::getline(stream >> std::ws, expected);
    if (filter == Database::kNone) expected = expected.substr(0, expected.find(' '));
    try {
      got = runner.Run(command, words);
    } catch (const std::exception& error) {
      got = error.what();
    }
    if (got == Unescaped(expected)) continue;
    std::cout << "FAILED " << path.string() << ":" << number << " (" << filter << "): " << line
              << "\n  got: " << got << std::endl;
    passes = false;
  }
  return passes;
}

}  // namespace

int main() {
  std::set<std::filesystem::path> paths;
  for (const auto& entry : std::filesystem::directory_iterator("tests/placeholders")) {
    if (entry.path().extension() == ".txt") paths.insert(entry.path());
  }
  int failed = paths.empty();
  for (const auto& path : paths) {
    watchdog::Watch(path.string(), 120);
    if (Passes(path, "ask=always") && Passes(path, Database::kNone)) {
      std::cout << "ok " << path.string() << std::endl;
    } else {
      failed = 1;
    }
  }
  return failed;
}
