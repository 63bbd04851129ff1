// The native methods of io.bloomrf.internal.Linker. This small library knows nothing of RocksDB's
// classes, so it can be loaded beside any build. It finds out which build that is, and then loads
// the companion that was made for it.

#include <dlfcn.h>
#include <link.h>

#include <cstdint>
#include <cstring>

#include "jni_bytes.h"

namespace {

using bloomrf::java::FromBytes;
using bloomrf::java::ToBytes;

// `object` is one of RocksDB's, and has virtual methods. Their table lies in RocksDB's library.
const link_map* LibraryOf(jlong object) {
  Dl_info info;
  void* library = nullptr;
  dladdr1(*reinterpret_cast<void**>(object), &info, &library, RTLD_DL_LINKMAP);
  return static_cast<const link_map*>(library);
}

struct BuildId {
  const link_map* library;
  std::string_view bytes;
};

// Reads the notes as they lie in memory, since the library's file may be gone.
int FindBuildId(dl_phdr_info* loaded, size_t, void* wanted) {
  BuildId& id = *static_cast<BuildId*>(wanted);
  if (loaded->dlpi_addr != id.library->l_addr) return 0;
  for (int at = 0; at < loaded->dlpi_phnum; ++at) {
    const ElfW(Phdr)& segment = loaded->dlpi_phdr[at];
    if (segment.p_type != PT_NOTE) continue;
    const uintptr_t step = segment.p_align == 8 ? 8 : 4;
    const auto aligned = [step](uintptr_t place) { return (place + step - 1) & ~(step - 1); };
    uintptr_t place = loaded->dlpi_addr + segment.p_vaddr;
    for (const uintptr_t end = place + segment.p_memsz; place + sizeof(ElfW(Nhdr)) <= end;) {
      const auto* note = reinterpret_cast<const ElfW(Nhdr)*>(place);
      const uintptr_t content = aligned(place + sizeof(*note) + note->n_namesz);
      place = aligned(content + note->n_descsz);
      if (place <= end && note->n_type == NT_GNU_BUILD_ID && note->n_namesz == sizeof("GNU") &&
          std::memcmp(note + 1, "GNU", sizeof("GNU")) == 0) {
        id.bytes = {reinterpret_cast<const char*>(content), note->n_descsz};
      }
    }
  }
  return 1;
}

// A RocksDB in the global scope would get the companion's calls in place of the JVM's.
const char* OtherRocksDb(const link_map* ours) {
  Dl_info info;
  void* library = nullptr;
  void* const symbol = dlsym(RTLD_DEFAULT, "_ZN7rocksdb3Env7DefaultEv");
  const bool is_found = symbol && dladdr1(symbol, &info, &library, RTLD_DL_LINKMAP) != 0;
  return is_found && library != ours ? info.dli_fname : nullptr;
}

// Null unless a library of that name is loaded.
void* Loaded(JNIEnv* java, jbyteArray soname) {
  return dlopen(FromBytes(java, soname).c_str(), RTLD_NOW | RTLD_NOLOAD);
}

}  // namespace

extern "C" {

JNIEXPORT jbyteArray Java_io_bloomrf_internal_Linker_nameOfLibrary(JNIEnv* java, jclass,
                                                                   jlong object) {
  const link_map* library = LibraryOf(object);
  return ToBytes(java, library != nullptr ? library->l_name : "");
}

JNIEXPORT jbyteArray Java_io_bloomrf_internal_Linker_buildIdOfLibrary(JNIEnv* java, jclass,
                                                                      jlong object) {
  BuildId id{LibraryOf(object), {}};
  if (id.library != nullptr) dl_iterate_phdr(FindBuildId, &id);
  return ToBytes(java, id.bytes);
}

JNIEXPORT jbyteArray Java_io_bloomrf_internal_Linker_nameOfOtherRocksDb(JNIEnv* java, jclass,
                                                                        jlong object) {
  const char* name = OtherRocksDb(LibraryOf(object));
  return name != nullptr ? ToBytes(java, name) : nullptr;
}

// If another class loader has loaded a companion of that `soname`, the file is not needed.
JNIEXPORT jbyteArray Java_io_bloomrf_internal_Linker_load(JNIEnv* java, jclass, jbyteArray soname,
                                                          jbyteArray file) {
  const bool is_loaded = Loaded(java, soname) != nullptr ||
                         dlopen(FromBytes(java, file).c_str(), RTLD_NOW | RTLD_LOCAL) != nullptr;
  return is_loaded ? nullptr : ToBytes(java, dlerror());
}

JNIEXPORT jbyteArray Java_io_bloomrf_internal_Linker_bind(JNIEnv* java, jclass, jbyteArray soname,
                                                          jlong checksum, jclass natives) {
  void* const companion = Loaded(java, soname);
  void* const entry = companion != nullptr ? dlsym(companion, "bloomrf_java_bind") : nullptr;
  if (entry == nullptr) return ToBytes(java, "it has no entry");
  const char* error =
      reinterpret_cast<decltype(&bloomrf_java_bind)>(entry)(java, checksum, natives);
  return error != nullptr ? ToBytes(java, error) : nullptr;
}

}  // extern "C"
