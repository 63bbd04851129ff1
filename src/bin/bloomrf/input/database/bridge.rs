//! The bridge to `cpp/program/`, where RocksDB's own code decodes its files, and to what else
//! only C++ knows.

#![allow(unsafe_code, reason = "cxx generates it")]

pub use ffi::*;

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

    /// An empty bound is none.
    #[derive(Clone, Default)]
    struct TracedSeek {
        family: u32,
        is_backward: bool,
        target: Vec<u8>,
        lower_bound: Vec<u8>,
        upper_bound: Vec<u8>,
    }

    unsafe extern "C++" {
        include!("bloomrf/cpp/program/manifest.h");
        include!("bloomrf/cpp/program/out_of_memory.h");
        include!("bloomrf/cpp/program/support.h");
        include!("bloomrf/cpp/program/trace.h");

        fn is_supported(version: u32) -> bool;
        fn on_out_of_memory(stop: fn());

        fn read_manifest(path: &[u8]) -> Result<Vec<LiveFamily>>;

        type TraceFile;

        fn open_trace(path: &[u8]) -> Result<UniquePtr<TraceFile>>;
        fn next_seek(self: Pin<&mut TraceFile>, seek: &mut TracedSeek) -> Result<bool>;
        fn is_cut_short(&self) -> bool;
    }
}
