// A companion: the plugin, and the native methods of io.bloomrf.internal.Companion. It is compiled
// once for each build of RocksDB's JNI library, and calls into the one that the JVM has loaded.
//
// A handle is the address that RocksDB's Java object holds.

#define BLOOMRF_FOR_JAVA
#include "../plugin.cc"
#include "jni_bytes.h"
#include "map_prefixes.h"
#include "rocksdb/db.h"

namespace bloomrf::java {
namespace {

// No C++ exception may enter the JVM.
template <typename Work>
auto Guarded(JNIEnv* java, Work work) noexcept -> decltype(work()) {
  try {
    return work();
  } catch (const std::exception&) {
    const jclass type = java->FindClass("java/lang/OutOfMemoryError");
    if (type != nullptr) java->ThrowNew(type, "bloomRF could not allocate native memory");
    return decltype(work())();
  }
}

rdb::ColumnFamilyOptions* OptionsAt(jlong handle, jboolean has_db_options) {
  return has_db_options ? reinterpret_cast<rdb::Options*>(handle)
                        : reinterpret_cast<rdb::ColumnFamilyOptions*>(handle);
}

jbyteArray ErrorOf(JNIEnv* java, const Status& status) {
  return status.ok() ? nullptr : ToBytes(java, status.getState());
}

jlongArray CountersOf(JNIEnv* java, const rdb::ColumnFamilyOptions& options) {
  const Policy* policy = TableFactory::ActivePolicy(options);
  if (policy == nullptr) return nullptr;
  constexpr jsize kCount = static_cast<jsize>(Counter::kNone);
  jlong counts[kCount];
  for (jsize at = 0; at < kCount; ++at) counts[at] = policy->counters()->sum(at);
  const jlongArray array = java->NewLongArray(kCount);
  if (array != nullptr) java->SetLongArrayRegion(array, 0, kCount, counts);
  return array;
}

jbyteArray InstallInOptions(JNIEnv* java, jclass, jlong options, jboolean has_db_options,
                            jbyteArray settings) {
  return Guarded(java, [&] {
    return ErrorOf(java, Install(FromBytes(java, settings), OptionsAt(options, has_db_options)));
  });
}

// `factory` is a new block-based one of RocksDB's own, which no options hold yet.
jbyteArray InstallInFactory(JNIEnv* java, jclass, jlong factory, jbyteArray settings) {
  return Guarded(java, [&] {
    auto* const stock = reinterpret_cast<rdb::TableFactory*>(factory);
    rdb::ColumnFamilyOptions options;
    options.table_factory.reset(stock, [](rdb::TableFactory*) {});
    const Status status = Install(FromBytes(java, settings), &options);
    if (status.ok()) static_cast<const TableFactory&>(*options.table_factory).CopyOver(stock);
    return ErrorOf(java, status);
  });
}

jlongArray CountersOfOptions(JNIEnv* java, jclass, jlong options, jboolean has_db_options) {
  return Guarded(java, [&] { return CountersOf(java, *OptionsAt(options, has_db_options)); });
}

jlongArray CountersOfFamily(JNIEnv* java, jclass, jlong db, jlong family) {
  return Guarded(java, [&] {
    auto* const handle = reinterpret_cast<rdb::ColumnFamilyHandle*>(family);
    return CountersOf(java, reinterpret_cast<rdb::DB*>(db)->GetOptions(handle));
  });
}

jlong DefaultFamily(JNIEnv*, jclass, jlong db) {
  return reinterpret_cast<jlong>(reinterpret_cast<rdb::DB*>(db)->DefaultColumnFamily());
}

jboolean SetExtractorOf(JNIEnv* java, jclass, jlong db, jlong family, jbyteArray id) {
  return Guarded(java, [&] {
    auto* const handle = reinterpret_cast<rdb::ColumnFamilyHandle*>(family);
    return SetExtractor(*reinterpret_cast<rdb::DB*>(db), handle, FromBytes(java, id));
  });
}

void SetNeedsNoRangesOf(JNIEnv* java, jclass, jlong db, jlong family) {
  Guarded(java, [&] {
    auto* const handle = reinterpret_cast<rdb::ColumnFamilyHandle*>(family);
    const rdb::Options options = reinterpret_cast<rdb::DB*>(db)->GetOptions(handle);
    if (const Policy* policy = TableFactory::ActivePolicy(options)) {
      policy->SetNeedsNoRanges(/*needs_prefixes=*/options.prefix_extractor != nullptr);
    }
  });
}

void Unregister(JNIEnv* java, jclass) { Guarded(java, UnregisterName); }

template <typename Function>
JNINativeMethod Method(const char* name, const char* signature, Function* function) {
  return {const_cast<char*>(name), const_cast<char*>(signature), reinterpret_cast<void*>(function)};
}

}  // namespace
}  // namespace bloomrf::java

const char* bloomrf_java_bind(JNIEnv* java, jlong checksum, jclass natives) {
  using namespace bloomrf::java;
  // Two releases would take each other's policies for their own.
  static const jlong first_checksum = checksum;
  if (checksum != first_checksum) {
    return "another class loader has given this RocksDB a different build of bloomRF's jar";
  }
  // Before a database opens, since its files may name one.
  Guarded(java, RegisterExtractors);
  if (java->ExceptionCheck()) {
    java->ExceptionClear();
    return "there is no memory for the companion";
  }
  const JNINativeMethod methods[] = {
      Method("installInOptions", "(JZ[B)[B", InstallInOptions),
      Method("installInFactory", "(J[B)[B", InstallInFactory),
      Method("countersOfOptions", "(JZ)[J", CountersOfOptions),
      Method("countersOfFamily", "(JJ)[J", CountersOfFamily),
      Method("defaultFamily", "(J)J", DefaultFamily),
      Method("setExtractorOf", "(JJ[B)Z", SetExtractorOf),
      Method("setNeedsNoRangesOf", "(JJ)V", SetNeedsNoRangesOf),
      Method("unregister", "()V", Unregister),
  };
  const bool is_bound = java->RegisterNatives(natives, methods, std::size(methods)) == JNI_OK;
  return is_bound ? nullptr : "the companion does not match the jar's classes";
}
