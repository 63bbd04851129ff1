// A stand-in for no filter that leaves a database with the very same files as bloomRF does.
//
// The size of a filter steers compactions, and with no filter too some of RocksDB's answers depend
// on where its files end. stock.cc shows two.

#pragma once

#include <memory>
#include <utility>

#include "cpp/compat/filter_bits.h"
#include "cpp/policy/policy.h"

// Writes the blocks of `policy`, and answers "maybe" to everything. It is no bloomRF policy, so its
// tables have RocksDB's own iterators.
class BlindPolicy final : public ROCKSDB_NAMESPACE::FilterPolicy {
 public:
  explicit BlindPolicy(std::shared_ptr<const bloomrf::Policy> policy)
      : policy_(std::move(policy)) {}

  // Each file stores the name, so it is as long as "bloomrf".
  const char* Name() const override { return "blinded"; }
  const char* CompatibilityName() const override { return policy_->CompatibilityName(); }

  ROCKSDB_NAMESPACE::FilterBitsBuilder* GetBuilderWithContext(
      const ROCKSDB_NAMESPACE::FilterBuildingContext& context) const override {
    return policy_->GetBuilderWithContext(context);
  }
  ROCKSDB_NAMESPACE::FilterBitsReader* GetFilterBitsReader(
      const ROCKSDB_NAMESPACE::Slice&) const override {
    return new Reader;
  }

 private:
  struct Reader final : ROCKSDB_NAMESPACE::FilterBitsReader {
    using FilterBitsReader::MayMatch;
    bool MayMatch(const ROCKSDB_NAMESPACE::Slice&) override { return true; }
  };

  const std::shared_ptr<const bloomrf::Policy> policy_;
};
