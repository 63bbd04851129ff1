// An environment for a database that is opened only to have its options looked at.

#pragma once

#include "env/composite_env_wrapper.h"
#include "version.h"

namespace bloomrf::compat {

// A database leaves its clock in the block cache, for as long as the cache lives. So this keeps its
// files in memory, but has the process's own clock. Nor does it start threads in the process's
// pools: an empty database has no work for them.
class ScratchEnv final : public CompositeEnvWrapper {
 public:
  ScratchEnv()
      : CompositeEnvWrapper(Default(), std::unique_ptr<Env>(NewMemEnv(Default()))->GetFileSystem(),
                            SystemClock::Default()) {}

  const char* Name() const override { return "BloomRfScratchEnv"; }
  void IncBackgroundThreadsIfNeeded(int, Priority) override {}
};

}  // namespace bloomrf::compat
