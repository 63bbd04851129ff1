//! The tests that the crate and its adapters share.

use bloomrf_rocksdb024 as subject;

#[path = "../../../tests/rocksdb/hosts.rs"]
mod hosts;
