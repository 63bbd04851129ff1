//! bloomRF's [`Policy`] for `rocksdb` 0.22 to 0.24: `Policy::default().install(&mut options)?`.

#![deny(unsafe_code)]
#![warn(missing_docs)]

#[path = "../../../src/rocksdb/host.rs"]
mod host;
#[path = "../../../src/rocksdb/policy.rs"]
mod policy;
mod reach;
mod scratch;

pub use bloomrf::{Ask, Error, KeyOrder, Layout, Settings};
pub use policy::{Counters, Database, Policy};
