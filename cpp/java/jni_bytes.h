// What the loader and the companions share. Text crosses JNI as bytes, since a path or a message
// need not be in the UTF-8 of JNI's strings.

#pragma once

#include <jni.h>

#include <string>
#include <string_view>

// A companion's only exported function. It gives the class io.bloomrf.internal.Companion its native
// methods, and returns null or an error. `checksum` is that of the companion in the caller's jar.
extern "C" JNIEXPORT const char* bloomrf_java_bind(JNIEnv* java, jlong checksum, jclass natives);

namespace bloomrf::java {

inline jbyteArray ToBytes(JNIEnv* java, std::string_view text) {
  const jsize size = static_cast<jsize>(text.size());
  const jbyteArray bytes = java->NewByteArray(size);
  if (bytes != nullptr) {
    java->SetByteArrayRegion(bytes, 0, size, reinterpret_cast<const jbyte*>(text.data()));
  }
  return bytes;
}

inline std::string FromBytes(JNIEnv* java, jbyteArray bytes) {
  const jsize size = java->GetArrayLength(bytes);
  std::string text(static_cast<size_t>(size), '\0');
  java->GetByteArrayRegion(bytes, 0, size, reinterpret_cast<jbyte*>(text.data()));
  return text;
}

}  // namespace bloomrf::java
