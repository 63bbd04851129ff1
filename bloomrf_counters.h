/* The counters of bloomRF, from which those of C, C++ and Rust are all made.
 *
 * They say what became of seeks, and count once for each file that a seek came to. Later releases
 * only add to the end of the list. */

#pragma once

/* clang-format off */
#define BLOOMRF_COUNTERS(X)                                                                        \
  /* The filter said "no": the file was not read. */                                               \
  X(skipped)                                                                                       \
  /* The filter said "maybe": the file was read. */                                                \
  X(passed)                                                                                        \
  /* Declined: the seek had no bound, and the filter could give none. */                           \
  X(no_bound)                                                                                      \
  /* Declined: the order of the keys is not known. */                                              \
  X(comparator)                                                                                    \
  /* Declined: `whole_key_filtering` is off, or was when the file was written. */                  \
  X(no_whole_keys)                                                                                 \
  /* Declined: the file has no bloomRF filter, or that is damaged, or is not in memory. */         \
  X(no_filter)                                                                                     \
  /* Declined: the filter is malformed, has no checksum, or is of a later format. */               \
  X(unreadable)                                                                                    \
  /* Declined: the answer lay beyond the filter partitions that were asked. */                     \
  X(partition_edge)                                                                                \
  /* Declined: the read options rule it out. */                                                    \
  X(read_mode)                                                                                     \
  /* How often a filter block failed validation on being loaded, for any kind of read. */          \
  X(unreadable_blocks)                                                                             \
  /* The seek left the file on a placeholder. */                                                   \
  X(deferred)                                                                                      \
  /* A deferred file had to be read after all. */                                                  \
  X(woken)                                                                                         \
  /* The file was read without asking its filter, since that would not have paid. */               \
  X(unasked)                                                                                       \
  /* Declined: RocksDB's iterator is not laid out as the plugin expects. */                        \
  X(unknown_iterator)
/* clang-format on */
