// The default file system, with a test's own `File` round each file that is read at random.

#pragma once

#include <memory>
#include <string>
#include <utility>

#include "check.h"
#include "rocksdb/file_system.h"

template <typename File>
class WrappedFiles : public rdb::FileSystemWrapper {
 public:
  WrappedFiles() : FileSystemWrapper(Default()) {}
  const char* Name() const override { return "test.WrappedFiles"; }

  rdb::IOStatus NewRandomAccessFile(const std::string& path, const rdb::FileOptions& options,
                                    std::unique_ptr<rdb::FSRandomAccessFile>* file,
                                    rdb::IODebugContext* debug) override {
    const rdb::IOStatus status = target()->NewRandomAccessFile(path, options, file, debug);
    if (status.ok()) *file = std::make_unique<File>(std::move(*file));
    return status;
  }
};
