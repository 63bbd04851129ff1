//! bloomRF's [`Policy`] for `rust-rocksdb` 0.52 to 0.54: `Policy::default().install(&mut options)?`.

#![deny(unsafe_code)]
#![warn(missing_docs)]

#[path = "../../../src/rocksdb/host.rs"]
mod host;
#[path = "../../../src/rocksdb/policy.rs"]
mod policy;
#[path = "../../../src/rocksdb/reach.rs"]
mod reach;

pub use bloomrf::{Ask, Error, KeyOrder, Layout, Settings};
pub use policy::{Counters, Database, Policy};
