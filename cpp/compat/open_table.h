// Opening a table so that its filter is verified, as `verifying_filter.h` asks.

#pragma once

#include "table.h"
#include "table/block_based/block_based_table_factory.h"
#include "table/table_builder.h"
#include "test_util/sync_point.h"

namespace bloomrf::compat {

#if BLOOMRF_ROCKSDB >= 810

// A table that fails to open closes its file. Null if that cannot be opened again.
inline std::unique_ptr<RandomAccessFileReader> Reopen(const std::string& path,
                                                      const TableReaderOptions& options) {
  const ImmutableOptions& family = options.ioptions;
  FileOptions file_options(options.env_options);
#if BLOOMRF_ROCKSDB >= 1100
  file_options.file_checksum_func_name = kNoFileChecksumFuncName;
#endif
  std::unique_ptr<FSRandomAccessFile> file;
  if (!family.fs->NewRandomAccessFile(path, file_options, &file, nullptr).ok()) return nullptr;
  if (family.advise_random_on_open) file->Hint(FSRandomAccessFile::kRandom);
  return std::make_unique<RandomAccessFileReader>(
      std::move(file), path, family.clock, /*io_tracer=*/nullptr, family.stats, SST_READ_MICROS,
      /*file_read_hist=*/nullptr, family.rate_limiter.get(), family.listeners,
      family.default_temperature, options.level == family.num_levels - 1);
}

// Opens a table as RocksDB's own factory does, but so that its filter is always verified. A table
// whose filter is damaged opens without it.
inline Status OpenVerified(const BlockBasedTableFactory& factory, const ReadOptions& read_options,
                           const TableReaderOptions& options,
                           std::unique_ptr<RandomAccessFileReader> file, uint64_t file_size,
                           bool prefetch, StockTable* table) {
  std::unique_ptr<TableReader> reader;
  const auto open = [&](const ReadOptions& read, const TableReaderOptions& with) {
    return factory.BlockBasedTableFactory::NewTableReader(read, with, std::move(file), file_size,
                                                          &reader, prefetch);
  };
  const std::string path = file->file_name();
  if (const Status status = open(Verifying(read_options), options); !status.ok()) {
    // RocksDB does without a whole filter that is damaged, but gives up on a damaged partition. And
    // the damage may lie in a block that the caller did not want verified.
    if (!status.IsCorruption() || (file = Reopen(path, options)) == nullptr) return status;
    TableReaderOptions unfiltered = options;
    unfiltered.skip_filters = true;
    if (!open(read_options, unfiltered).ok()) return status;
    IGNORE_STATUS_IF_ERROR(status);
    Warn(options.ioptions.info_log, "bloomRF: %s is read without its filter: %s", path.c_str(),
         status.ToString().c_str());
  }
  table->reset(static_cast<BlockBasedTable*>(reader.release()));
  return Status::OK();
}

#else

// RocksDB 6.20 verifies the filter by itself. A damaged partition fails the opening, as any would.
inline Status OpenVerified(const BlockBasedTableFactory& factory, const ReadOptions& read_options,
                           const TableReaderOptions& options,
                           std::unique_ptr<RandomAccessFileReader> file, uint64_t file_size,
                           bool prefetch, StockTable* table) {
  std::unique_ptr<TableReader> reader;
  const Status status = factory.BlockBasedTableFactory::NewTableReader(
      read_options, options, std::move(file), file_size, &reader, prefetch);
  table->reset(static_cast<BlockBasedTable*>(reader.release()));
  return status;
}

#endif

}  // namespace bloomrf::compat
