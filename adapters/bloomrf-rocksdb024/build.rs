//! Compiles the shim against this crate's RocksDB.

#[path = "../../cpp/build.rs"]
mod shim;

fn main() {
    let version = shim::compile("../..", &mut cxx_build::bridge("../../src/rocksdb/host.rs"));
    // Only version 0.22 of the crate has RocksDB 8.
    println!("cargo::rustc-check-cfg=cfg(rocksdb_0_22)");
    if version.starts_with("8.") {
        println!("cargo::rustc-cfg=rocksdb_0_22");
    }
}
