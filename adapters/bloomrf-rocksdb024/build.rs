//! Compiles the shim against this crate's RocksDB.

#[path = "../../cpp/build.rs"]
mod shim;

fn main() {
    shim::compile("../..", &mut cxx_build::bridge("../../src/rocksdb/host.rs"));
}
