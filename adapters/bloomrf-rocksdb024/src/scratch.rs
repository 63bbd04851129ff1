//! An empty database in memory, which is opened only to have its options looked at.

#![allow(unsafe_code)]

use rocksdb::{
    ColumnFamily, ColumnFamilyDescriptor, DBWithThreadMode, Env, Options, SingleThreaded,
};

use super::host::ffi;

/// Hands `work` a column family made with each of `options`.
pub(crate) fn with_families<T, const N: usize>(
    options: [&Options; N],
    work: impl FnOnce([&ColumnFamily; N]) -> T,
) -> Result<T, String> {
    let mut scratch = Options::default();
    scratch.set_env(&new_env());
    scratch.set_stats_dump_period_sec(0);
    scratch.set_stats_persist_period_sec(0);
    scratch.create_if_missing(true);
    scratch.create_missing_column_families(true);
    // Some memtables and update modes rule it out.
    scratch.set_allow_concurrent_memtable_write(false);
    let families =
        (0..N).map(|at| ColumnFamilyDescriptor::new(at.to_string(), options[at].clone()));
    // The crate makes this folder on the real file system, where it exists already.
    let db = DBWithThreadMode::<SingleThreaded>::open_cf_descriptors(&scratch, "/dev", families)?;
    let handles: Vec<_> = (0..N).filter_map(|at| db.cf_handle(&at.to_string())).collect();
    Ok(work(handles.try_into().map_err(|_| "a column family was not made")?))
}

#[cfg(not(rocksdb_0_22))]
fn new_env() -> Env {
    // SAFETY: the pointer is to a new environment of the C API, which nothing else owns.
    unsafe { Env::from_raw(ffi::new_scratch_env().cast()) }
}

/// Version 0.22 has no `from_raw`. Its own environment in memory would not do: that one's clock
/// stands still, and would stay in the block cache and stop its statistics for good.
#[cfg(rocksdb_0_22)]
fn new_env() -> Env {
    type Inside = std::sync::Arc<usize>;
    let inside: Inside = ffi::new_scratch_env().expose_provenance().into();
    // SAFETY: 0.22.0 is the only release of that version. Its `Env` is an `Arc` of a struct that
    // holds just such a pointer, and destroys it through the C API.
    unsafe { std::mem::transmute::<Inside, Env>(inside) }
}
