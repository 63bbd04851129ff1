//! Reaching the C++ options of a crate that hides their pointer.
//!
//! It does give the pointer of a column family, which knows its options. So the options are shown
//! to an empty database in memory.

#![allow(unsafe_code)]

use cxx::SharedPtr;
use rocksdb::{
    AsColumnFamilyRef, BlockBasedOptions, ColumnFamilyDescriptor, DBWithThreadMode, Env, Options,
    SingleThreaded,
};

use super::host::{self, ffi, ffi::Tally};

/// Hands `work` a column family made with each of `options`.
fn with_families<T, const N: usize>(
    options: [&Options; N],
    work: impl FnOnce([&rocksdb::ColumnFamily; N]) -> T,
) -> Result<T, String> {
    let mut scratch = Options::default();
    scratch.set_env(&Env::mem_env()?);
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

pub(crate) fn install(
    options: &mut Options,
    settings: &str,
    tally: &SharedPtr<Tally>,
) -> Result<(), String> {
    let (mut changed, mut table) = (options.clone(), BlockBasedOptions::default());
    // The scratch database would keep a bare pointer to a cache, which goes with the factory.
    table.disable_cache();
    changed.set_block_based_table_factory(&table);
    with_families([options, &changed], |[source, target]| {
        // SAFETY: both families are open, and nothing but `target` has used the new factory.
        unsafe {
            ffi::install_through(source.inner().cast(), target.inner().cast(), settings, tally)
        }
    })?
    .map_err(|error| error.what().to_owned())?;
    *options = changed;
    Ok(())
}

pub(crate) fn installed(options: &Options, settings: &mut String) -> SharedPtr<Tally> {
    with_families([options], |[family]| host::of_family(family, settings))
        .unwrap_or_else(|_| SharedPtr::null())
}
