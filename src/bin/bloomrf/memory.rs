//! Running out of memory as an error like any other. Rust would abort, and so would RocksDB's threads.
//!
//! Most allocations lie in the library and in RocksDB, and have no way to report a failure. So the
//! allocator reports it, and ends the program. It cannot tell which caller could have coped, so a
//! fallible call like `try_reserve` ends the program too, and never returns its error.

#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::c_int;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};

const MESSAGE: &str = "error: out of memory: all keys, or the whole filter, must fit in memory. \
    Allow the program more, or split the keys; one filter holds at most 2^31 keys and 2 GiB\n";

/// A folder to remove before the program ends, since no destructor will.
static SCRATCH: OnceLock<PathBuf> = OnceLock::new();

/// Memory that is held back, since removing a folder needs some too.
static RESERVE: Mutex<Vec<u8>> = Mutex::new(Vec::new());

unsafe extern "C" {
    /// Unlike `exit`, it runs no C++ destructors, which would wait for RocksDB's threads.
    safe fn _exit(code: c_int) -> !;
}

/// From now on, a failed allocation of C++ ends the program too, and `scratch` is removed first.
///
/// Only the harness needs this, since only it runs RocksDB's threads. It must have read the user's
/// SST files by now: a damaged one can ask for any amount of memory, and that error names the file.
#[cfg(feature = "rocksdb")]
pub fn guard_harness(scratch: &std::path::Path) {
    SCRATCH.get_or_init(|| scratch.into());
    let _ = RESERVE.lock().map(|mut reserve| reserve.reserve(4 << 20));
    crate::input::database::on_out_of_memory(|| exit_for_lack_of_memory());
}

fn exit_for_lack_of_memory() -> ! {
    static IS_EXITING: AtomicBool = AtomicBool::new(false);
    // The lock makes other threads wait here. This thread comes again if cleaning up finds no memory.
    let mut stderr = io::stderr().lock();
    if !IS_EXITING.swap(true, Ordering::Relaxed) {
        let _ = stderr.write_all(MESSAGE.as_bytes());
        let _ = RESERVE.try_lock().map(|mut reserve| *reserve = Vec::new());
        // RocksDB's threads may add a file meanwhile, so one attempt may not be enough.
        let _ = SCRATCH.get().map(|folder| (0..3).any(|_| std::fs::remove_dir_all(folder).is_ok()));
    }
    _exit(1)
}

struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { exit_for_lack_of_memory() } else { memory }
}

// SAFETY: every call goes to the system's allocator unchanged, and none unwinds.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract, and `memory` came from `System`.
        granted(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract, and `memory` came from `System`.
        unsafe { System.dealloc(memory, layout) }
    }
}
