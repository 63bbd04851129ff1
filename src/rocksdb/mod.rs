//! RocksDB's side: what the C++ in `cpp/` calls, and the public policy.

mod bridge;
mod builder;
mod history;
#[cfg(feature = "rocksdb")]
mod host;
#[cfg(feature = "rocksdb")]
mod inspect;
mod options;
#[cfg(feature = "rocksdb")]
mod policy;
#[cfg(feature = "rocksdb")]
mod reach;
mod reader;
mod seek;
mod sizing;

#[cfg(feature = "rocksdb")]
pub use inspect::{SstFilter, SstInfo};
#[cfg(feature = "rocksdb")]
pub use policy::{Counters, Database, Policy};

#[cfg(fuzzing)]
pub use {builder::check_blocks, reader::probe_block};

/// Runs `work`, or yields `fallback` if it panics: a panic at the bridge would abort the database.
#[inline(always)]
fn guarded<T>(fallback: T, work: impl FnOnce() -> T) -> T {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or(fallback)
}
