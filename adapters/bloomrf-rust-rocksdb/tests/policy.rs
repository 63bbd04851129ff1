//! The tests that the crate and its adapters share.

use bloomrf_rust_rocksdb as subject;

#[path = "../../../tests/rocksdb/hosts.rs"]
mod hosts;
