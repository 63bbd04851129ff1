// A mismatch must end in a message and not in a crash, so this uses no internal class of RocksDB.
// `docs/cpp.md` lists the build flags, and `scripts/check-flags` tries each.

#include "linked_rocksdb.h"

#include <new>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "rocksdb/version.h"

// Symbols that the library has only under some flag. The address of a missing one is null.
#ifdef __ELF__
#define BLOOMRF_WITNESS(declaration, symbol) \
  extern "C" declaration asm(symbol) __attribute__((weak))
// SyncPoint::GetInstance.
BLOOMRF_WITNESS(void bloomrf_debug_witness(), "_ZN7rocksdb9SyncPoint11GetInstanceEv");
// BlockBasedTable::MultiGetCoroutine.
BLOOMRF_WITNESS(void bloomrf_coroutine_witness(),
                "_ZN7rocksdb15BlockBasedTable17MultiGetCoroutineERKNS_11ReadOptionsEPKNS_"
                "15MultiGetContext5RangeEPKNS_14SliceTransformEb");
#ifndef __cpp_rtti
// The type information of BlockBasedTableFactory.
BLOOMRF_WITNESS(const char bloomrf_rtti_witness, "_ZTIN7rocksdb22BlockBasedTableFactoryE");
#endif
#endif

#define BLOOMRF_QUOTED(text) #text
#define BLOOMRF_EXPANDED(macro) BLOOMRF_QUOTED(macro)

namespace bloomrf {
namespace {

namespace rdb = ROCKSDB_NAMESPACE;

// The flags of a build that change a class which the plugin touches.
struct Flags {
  bool is_debug = false, has_coroutines = false, checks_statuses = false, has_rtti = false;
};

constexpr Flags kOurs {
#ifndef NDEBUG
  .is_debug = true,
#endif
#if USE_COROUTINES
  .has_coroutines = true,
#endif
#ifdef ROCKSDB_ASSERT_STATUS_CHECKED
  .checks_statuses = true,
#endif
#ifdef __cpp_rtti
  .has_rtti = true,
#endif
};

// Has the library make a status, with room for the one member that its own may have beyond ours.
class PaddedStatus {
 public:
  explicit PaddedStatus(const std::string& message) {
    Mark() = kUntouched;
    status_ = new (bytes_) rdb::Status(rdb::Status::NotSupported(message));
    has_mark_ = Mark() != kUntouched;
    status_->PermitUncheckedError();
  }
  ~PaddedStatus() { status_->~Status(); }

  // Whether the library's statuses record that they were checked.
  bool has_mark() const { return has_mark_; }
  rdb::Status Take() { return std::move(*status_); }

 private:
  static constexpr unsigned char kUntouched = 0xff;

  // That member follows a word of codes and a pointer.
  volatile unsigned char& Mark() { return bytes_[2 * sizeof(void*)]; }

  alignas(rdb::Status) unsigned char bytes_[3 * sizeof(void*)];
  static_assert(sizeof(rdb::Status) == (kOurs.checks_statuses ? 3 : 2) * sizeof(void*));
  rdb::Status* status_;
  bool has_mark_;
};

// A flag that cannot be seen is taken to be ours.
Flags FlagsOfLibrary() {
  Flags flags = kOurs;
  flags.checks_statuses = PaddedStatus("").has_mark();
#ifdef __ELF__
  if (std::string_view(BLOOMRF_EXPANDED(ROCKSDB_NAMESPACE)) == "rocksdb") {
    flags.is_debug = &bloomrf_debug_witness != nullptr;
    flags.has_coroutines = &bloomrf_coroutine_witness != nullptr;
    // Type information that only the plugin has does no harm: see `type_info.h`.
#ifndef __cpp_rtti
    flags.has_rtti = &bloomrf_rtti_witness != nullptr;
#endif
  }
#endif
  return flags;
}

std::string Differs(const std::string& flag, bool is_ours) {
  return "bloomRF was compiled " + std::string(is_ours ? "with " : "without ") + flag +
         ", but is linked with a RocksDB that was compiled " + (is_ours ? "without" : "with") +
         " it";
}

std::optional<std::string> FindMismatch() {
  const std::string headers = std::to_string(ROCKSDB_MAJOR) + "." + std::to_string(ROCKSDB_MINOR) +
                              "." + std::to_string(ROCKSDB_PATCH);
  const std::string linked = rdb::GetRocksVersionAsString(/*with_patch=*/true);
  if (linked != headers) {
    return "bloomRF was compiled against the headers of RocksDB " + headers +
           ", but is linked with RocksDB " + linked;
  }
  const Flags theirs = FlagsOfLibrary();
  if (theirs.is_debug != kOurs.is_debug) return Differs("NDEBUG", !kOurs.is_debug);
  if (theirs.has_coroutines != kOurs.has_coroutines) {
    return Differs("USE_COROUTINES", kOurs.has_coroutines);
  }
  if (theirs.checks_statuses != kOurs.checks_statuses) {
    return Differs("ROCKSDB_ASSERT_STATUS_CHECKED", kOurs.checks_statuses);
  }
  if (theirs.has_rtti != kOurs.has_rtti) return Differs("-fno-rtti", !kOurs.has_rtti);
  return std::nullopt;
}

}  // namespace

rdb::Status CheckLinkedRocksDb() {
  const std::optional<std::string> mismatch = FindMismatch();
  return mismatch ? PaddedStatus(*mismatch).Take() : rdb::Status::OK();
}

}  // namespace bloomrf
