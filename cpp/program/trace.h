// Reading the seeks of a query trace, as DB::StartTrace writes it. Only the `bloomrf` program uses
// it.

#pragma once

#include <cstdint>
#include <memory>

#include "rocksdb/trace_reader_writer.h"
#include "rust/cxx.h"

namespace bloomrf::program {

struct TracedSeek;

// All of these throw on an error.
class TraceFile {
 public:
  explicit TraceFile(rust::Slice<const uint8_t> path);

  // Passes over other operations. False at the end of the file.
  bool next_seek(TracedSeek& seek);
  // Whether the file ended within a record, as it does while it is being written.
  bool is_cut_short() const { return is_cut_short_; }

 private:
  std::unique_ptr<ROCKSDB_NAMESPACE::TraceReader> reader_;
  int version_ = 0;
  bool is_cut_short_ = false;
};

std::unique_ptr<TraceFile> open_trace(rust::Slice<const uint8_t> path);

}  // namespace bloomrf::program
