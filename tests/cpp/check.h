// What the C++ tests share.

#pragma once

#include <cstdlib>
#include <filesystem>
#include <initializer_list>
#include <iostream>
#include <source_location>
#include <stdexcept>
#include <string>
#include <utility>

#include "rocksdb/status.h"

namespace rdb = ROCKSDB_NAMESPACE;

inline void Check(bool holds, const std::string& what,
                  std::source_location at = std::source_location::current()) {
  if (!holds) {
    throw std::runtime_error(std::string(at.file_name()) + ":" + std::to_string(at.line()) + ": " +
                             what);
  }
}

inline void Check(const rdb::Status& status,
                  std::source_location at = std::source_location::current()) {
  if (!status.ok()) Check(false, status.ToString(), at);
}

// Runs named tests, and returns the program's exit code.
inline int RunAll(std::initializer_list<std::pair<const char*, void (*)()>> tests) {
  int failed = 0;
  for (const auto& [name, test] : tests) {
    try {
      test();
      std::cout << "ok " << name << std::endl;
    } catch (const std::exception& error) {
      std::cout << "FAILED " << name << ": " << error.what() << std::endl;
      failed = 1;
    }
  }
  return failed;
}

// A new folder, removed with all that it holds.
class Folder {
 public:
  Folder() : path_(std::filesystem::temp_directory_path() / "bloomrf-test-XXXXXX") {
    Check(mkdtemp(path_.data()) != nullptr, "cannot make " + path_);
  }
  ~Folder() { std::filesystem::remove_all(path_); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;

  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

 private:
  std::string path_;
};
