//! bloomRF is a filter for points and ranges: it says that a key or a range is certainly absent,
//! or that it may be present.
//!
//! # In RocksDB
//!
//! With the `rocksdb` feature, on by default, `Policy::install` lets a short seek skip most of
//! the SST files that hold none of its rows.
//!
//! # On its own
//!
//! With `default-features = false` the crate is pure Rust.
//!
//! ```
//! use bloomrf::{Filter, Settings};
//!
//! let ids = (0..1_000u64).map(|n| n * n * 1_000);
//! let filter = Filter::<u64>::build(ids, &Settings::default())?;
//! assert!(filter.may_contain(4_000));
//! assert!(filter.may_contain_range(3_500..4_500));
//! assert!(!filter.may_contain_range(2_000_000_000..));
//! # Ok::<(), bloomrf::Error>(())
//! ```
//!
//! - [`Filter`] is built from all of its keys, or opened in place from stored bytes.
//! - [`OnlineFilter`] takes inserts from many threads while it answers.
//! - [`Settings`] holds the budget, and [`Advice`] predicts what it buys.

#![deny(unsafe_code)]
#![warn(missing_docs)]
#![cfg_attr(not(test), warn(clippy::unwrap_used, clippy::expect_used))]

mod bits;
mod budget;
mod building;
mod cpu;
mod error;
mod filter;
mod fitted;
mod format;
mod key;
mod library;
#[cfg(feature = "plugin")]
mod rocksdb;
mod settings;
mod structure;
mod tune;

pub use error::Error;
pub use key::views::{AsKey, AsRange};
pub use key::{Attribute, Key, MAX_KEY_LEN, OrderedKey};
pub use library::{Advice, Filter, FilterInfo, Online, OnlineFilter, Storage};
pub use settings::{Ask, KeyOrder, Layout, Settings};
pub use tune::bounds;

#[cfg(feature = "rocksdb")]
pub use self::rocksdb::{Counters, Database, Policy, SstFilter, SstInfo};
#[cfg(all(fuzzing, feature = "plugin"))]
#[doc(hidden)]
pub use self::rocksdb::{check_blocks, probe_block};
