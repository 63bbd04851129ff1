//! Reaching the C++ options of a crate that gives their pointer.

#![allow(unsafe_code)]

use cxx::SharedPtr;
use rocksdb::{AsRawPtr, Options};

use super::host::ffi::{self, LiveCounters};

pub(crate) fn install(
    options: &mut Options,
    settings: &str,
    counters: &SharedPtr<LiveCounters>,
) -> Result<(), String> {
    // SAFETY: the pointer is valid, and ours alone, for as long as `options` is borrowed.
    unsafe { ffi::install(options.as_raw_ptr().cast(), settings, counters) }
        .map_err(|error| error.what().to_owned())
}

pub(crate) fn installed(options: &Options, settings: &mut String) -> SharedPtr<LiveCounters> {
    // SAFETY: the pointer is valid for as long as `options` is borrowed, and is only read.
    unsafe { ffi::of_options(options.as_raw_ptr().cast(), settings) }
}
