#include "../compat/manifest.h"
#include "../compat/trace.h"
#include "../policy/core.h"
#include "bloomrf/src/bin/bloomrf/input/database/bridge.rs.h"

namespace bloomrf::program {

rust::Vec<LiveFamily> read_manifest(rust::Slice<const uint8_t> path) {
  rust::Vec<LiveFamily> live;
  for (const auto& [id, family] : compat::ReadManifest(TextOf(path))) {
    live.push_back({id, rust::String::lossy(family.name), {}});
    for (const auto& [number, level] : family.levels) live.back().files.push_back({number, level});
  }
  return live;
}

bool read_trace(rust::Slice<const uint8_t> path, SeekSample& sample) {
  return compat::ReadTracedSeeks(TextOf(path), [&](const rdb::IteratorSeekQueryTraceRecord& seek) {
    sample.offer(seek.GetColumnFamilyID(), seek.GetSeekType() == seek.kSeekForPrev,
                 Bytes(seek.GetKey()), Bytes(seek.GetLowerBound()), Bytes(seek.GetUpperBound()));
  });
}

void on_out_of_memory(rust::Fn<void()> stop) {
  static const rust::Fn<void()> handler = stop;
  std::set_new_handler([] { handler(); });
}

}  // namespace bloomrf::program
