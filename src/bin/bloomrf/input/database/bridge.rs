//! The bridge to `cpp/tools/`, where RocksDB's own code decodes its files, and to what else
//! only C++ knows.

#![allow(unsafe_code, reason = "cxx generates it")]

pub use ffi::*;

use super::trace::SeekSample;

#[cxx::bridge(namespace = "bloomrf::program")]
mod ffi {
    #[derive(PartialEq)]
    struct LiveFamily {
        id: u32,
        name: String,
        /// By ascending number.
        files: Vec<LiveFile>,
    }

    #[derive(PartialEq)]
    struct LiveFile {
        number: u64,
        level: u32,
    }

    extern "Rust" {
        type SeekSample;

        fn offer(&mut self, family: u32, is_backward: bool, target: &[u8], low: &[u8], high: &[u8]);
    }

    unsafe extern "C++" {
        include!("bloomrf/cpp/tools/program.h");

        #[namespace = "bloomrf::compat"]
        fn is_supported(version: u32) -> bool;
        fn on_out_of_memory(stop: fn());
        fn read_manifest(path: &[u8]) -> Result<Vec<LiveFamily>>;
        fn read_trace(path: &[u8], sample: &mut SeekSample) -> Result<bool>;
    }
}
