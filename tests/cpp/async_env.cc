#include "async_env.h"

#include <atomic>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "versions.h"
#include "wrapped_files.h"

namespace {

std::atomic<uint64_t> awaited = 0;

using Done = std::function<void(
    std::conditional_t<kIsVersion8, const rdb::FSReadRequest&, rdb::FSReadRequest&>, void*)>;

// What RocksDB holds as the handle of a read.
struct Pending {
  rdb::FSRandomAccessFile& file;
  uint64_t offset;
  size_t len;
  char* scratch;
  Done done;
  void* argument;

  // RocksDB frees its own record of the read in `done`, so an aborted read calls that too.
  void Finish(bool is_aborted) {
    if (!done) return;
    rdb::FSReadRequest request;
    request.offset = offset;
    request.len = len;
    request.scratch = scratch;
    request.status = is_aborted ? rdb::IOStatus::Aborted()
                                : file.Read(offset, len, {}, &request.result, scratch, nullptr);
    awaited += !is_aborted;
    std::exchange(done, nullptr)(request, argument);
  }
};

class File final : public rdb::FSRandomAccessFileOwnerWrapper {
 public:
  using FSRandomAccessFileOwnerWrapper::FSRandomAccessFileOwnerWrapper;

  rdb::IOStatus ReadAsync(rdb::FSReadRequest& request, const rdb::IOOptions&, Done done,
                          void* argument, void** handle, rdb::IOHandleDeleter* deleter,
                          rdb::IODebugContext*) override {
    *handle = new Pending{*target(),       request.offset,  request.len,
                          request.scratch, std::move(done), argument};
    *deleter = [](void* pending) { delete static_cast<Pending*>(pending); };
    return rdb::IOStatus::OK();
  }
};

class FileSystem final : public WrappedFiles<File> {
 public:
  void SupportedOps(int64_t& operations) override { operations = 1 << rdb::kAsyncIO; }

  rdb::IOStatus Poll(std::vector<void*>& handles, size_t) override {
    return Finish(handles, /*is_aborted=*/false);
  }
  rdb::IOStatus AbortIO(std::vector<void*>& handles) override {
    return Finish(handles, /*is_aborted=*/true);
  }

 private:
  static rdb::IOStatus Finish(const std::vector<void*>& handles, bool is_aborted) {
    for (void* handle : handles) static_cast<Pending*>(handle)->Finish(is_aborted);
    return rdb::IOStatus::OK();
  }
};

}  // namespace

rdb::Env* AsyncEnv() {
  static rdb::Env* const env = rdb::NewCompositeEnv(std::make_shared<FileSystem>()).release();
  return env;
}

uint64_t AsyncReads() { return awaited; }
