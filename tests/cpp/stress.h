// What scripts/stress adds to RocksDB's db_stress.

#pragma once

#include <chrono>
#include <cstdlib>
#include <fstream>
#include <thread>

#include "cpp/api/install.h"
#include "planted.h"

// Installs the filter. The process will be killed, so its counts go to a file every second.
inline void InstallForStress(ROCKSDB_NAMESPACE::Options* options) {
  static const std::shared_ptr<bloomrf::Policy> policy = [] {
    const auto made = std::getenv("BLOOMRF_PLANT") != nullptr ? std::make_shared<PlantedPolicy>()
                                                              : std::make_shared<bloomrf::Policy>();
    if (!made->Set("ask", std::getenv("BLOOMRF_ASK")).ok()) std::abort();
    std::thread([counters = made->counters()] {
      std::ofstream counts(std::getenv("BLOOMRF_COUNTS"), std::ios::app);
      for (bloomrf::Counters before;;) {
        std::this_thread::sleep_for(std::chrono::seconds(1));
        const auto now = counters->Read<bloomrf::Counters>();
        counts << now.skipped - before.skipped << ' ' << now.deferred - before.deferred << ' '
               << now.unasked - before.unasked << std::endl;
        before = now;
      }
    }).detach();
    return made;
  }();
  if (!bloomrf::InstallPolicy(policy, options).ok()) std::abort();
}
