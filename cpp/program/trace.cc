#include "trace.h"

#include <stdexcept>
#include <string>

#include "../check.h"
#include "bloomrf/src/bin/bloomrf/input/database/bridge.rs.h"
#include "rocksdb/trace_record.h"
#include "trace_replay/trace_replay.h"

namespace bloomrf::program {
namespace {

constexpr char kNotATrace[] = "not a query trace, as RocksDB's StartTrace writes";

// RocksDB's reader would take four bytes of any other file for the length of a record, and read up
// to 4 GiB before the magic is compared.
bool HasTraceMagic(const std::string& path) {
  std::unique_ptr<rdb::SequentialFile> file;
  Check(rdb::Env::Default()->NewSequentialFile(path, &file, rdb::EnvOptions()));
  std::string scratch(rdb::kTraceMetadataSize + rdb::kTraceMagic.size(), '\0');
  rdb::Slice head;
  Check(file->Read(scratch.size(), &head, scratch.data()));
  return head.ends_with(rdb::kTraceMagic);
}

// Block-cache and I/O traces start with the same magic, and go on with two versions of four bytes.
bool IsOfQueries(const rdb::Trace& header) {
  return header.payload.find("Trace Version: ") != std::string::npos;
}

void Assign(rust::Vec<uint8_t>& out, const rdb::Slice& bytes) {
  out.clear();
  for (const char byte : bytes.ToStringView()) out.push_back(static_cast<uint8_t>(byte));
}

}  // namespace

TraceFile::TraceFile(rust::Slice<const uint8_t> path) {
  const std::string name(path.begin(), path.end());
  if (!HasTraceMagic(name)) throw std::runtime_error(kNotATrace);
  Check(rdb::NewFileTraceReader(rdb::Env::Default(), rdb::EnvOptions(), name, &reader_));
  std::string encoded;
  rdb::Trace header;
  if (!reader_->Read(&encoded).ok() || !rdb::TracerHelper::DecodeHeader(encoded, &header).ok() ||
      !IsOfQueries(header)) {
    throw std::runtime_error(kNotATrace);
  }
  int rocksdb_version = 0;
  Check(rdb::TracerHelper::ParseTraceHeader(header, &version_, &rocksdb_version));
}

bool TraceFile::next_seek(TracedSeek& seek) {
  std::string encoded;
  rdb::Trace trace;
  do {
    const rdb::Status status = reader_->Read(&encoded);
    is_cut_short_ = status.IsCorruption();
    if (status.IsIncomplete() || is_cut_short_) return false;
    Check(status);
    Check(rdb::TracerHelper::DecodeTrace(encoded, &trace));
  } while (trace.type != rdb::kTraceIteratorSeek && trace.type != rdb::kTraceIteratorSeekForPrev);

  std::unique_ptr<rdb::TraceRecord> record;
  Check(rdb::TracerHelper::DecodeTraceRecord(&trace, version_, &record));
  const auto& found = static_cast<const rdb::IteratorSeekQueryTraceRecord&>(*record);
  seek.family = found.GetColumnFamilyID();
  seek.is_backward = trace.type == rdb::kTraceIteratorSeekForPrev;
  Assign(seek.target, found.GetKey());
  Assign(seek.lower_bound, found.GetLowerBound());
  Assign(seek.upper_bound, found.GetUpperBound());
  return true;
}

std::unique_ptr<TraceFile> open_trace(rust::Slice<const uint8_t> path) {
  return std::make_unique<TraceFile>(path);
}

}  // namespace bloomrf::program
