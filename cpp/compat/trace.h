// Reading the seeks of a query trace, as DB::StartTrace writes it. Errors are thrown.

#pragma once

#include "check.h"
#include "rocksdb/trace_reader_writer.h"
#include "rocksdb/trace_record.h"
#include "trace_replay/trace_replay.h"

namespace bloomrf::compat {

// RocksDB's reader would take four bytes of any other file for the length of a record, and read up
// to 4 GiB before the magic is compared.
inline bool HasTraceMagic(const std::string& path) {
  std::unique_ptr<SequentialFile> file;
  Check(Env::Default()->NewSequentialFile(path, &file, EnvOptions()));
  std::string scratch(kTraceMetadataSize + kTraceMagic.size(), '\0');
  Slice head;
  Check(file->Read(scratch.size(), &head, scratch.data()));
  return head.ends_with(kTraceMagic);
}

// Hands each seek to `visit`, and returns whether the file ends with a whole record. One that is
// still being written may not.
inline bool ReadTracedSeeks(const std::string& path, auto visit) {
  std::unique_ptr<TraceReader> reader;
  if (HasTraceMagic(path)) Check(NewFileTraceReader(Env::Default(), EnvOptions(), path, &reader));
  std::string encoded;
  Trace trace;
  // Traces of the block cache and of I/O have the same magic, but give their version otherwise.
  if (!reader || !reader->Read(&encoded).ok() ||
      !TracerHelper::DecodeHeader(encoded, &trace).ok() ||
      trace.payload.find("Trace Version: ") == std::string::npos) {
    throw std::runtime_error("not a query trace, as RocksDB's StartTrace writes");
  }
  int version = 0, rocksdb_version = 0;
  Check(TracerHelper::ParseTraceHeader(trace, &version, &rocksdb_version));
  for (;;) {
    const Status status = reader->Read(&encoded);
    if (status.IsIncomplete() || status.IsCorruption()) return status.IsIncomplete();
    Check(status);
    Check(TracerHelper::DecodeTrace(encoded, &trace));
    if (trace.type != kTraceIteratorSeek && trace.type != kTraceIteratorSeekForPrev) continue;
    std::unique_ptr<TraceRecord> record;
    Check(TracerHelper::DecodeTraceRecord(&trace, version, &record));
    visit(static_cast<const IteratorSeekQueryTraceRecord&>(*record));
  }
}

}  // namespace bloomrf::compat
