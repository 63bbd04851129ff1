//! Reaching the C++ options of a crate that hides their pointer.
//!
//! It does give the pointer of a column family, which knows its options. So the options are shown
//! to an empty database in memory. That database gathers no statistics, and is closed before
//! anything is changed. All that it leaves in the user's objects is the entry in which a block cache
//! keeps its statistics, which every database makes.

#![allow(unsafe_code)]

use cxx::SharedPtr;
use rocksdb::{
    AsColumnFamilyRef, BlockBasedOptions, ColumnFamilyDescriptor, DBWithThreadMode, Env, Options,
    SingleThreaded,
};

use super::host::{self, ffi, ffi::LiveCounters};

/// Hands `work` a column family made with each of `options`.
fn with_families<T, const N: usize>(
    options: [&Options; N],
    work: impl FnOnce([&rocksdb::ColumnFamily; N]) -> T,
) -> Result<T, String> {
    let mut scratch = Options::default();
    // SAFETY: the pointer is to a new environment of the C API, which nothing else owns.
    scratch.set_env(&unsafe { Env::from_raw(ffi::new_scratch_env().cast()) });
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

pub(crate) fn install(
    options: &mut Options,
    settings: &str,
    counters: &SharedPtr<LiveCounters>,
) -> Result<(), String> {
    let (mut changed, mut table) = (options.clone(), BlockBasedOptions::default());
    // This factory is only there to be replaced.
    table.disable_cache();
    changed.set_block_based_table_factory(&table);
    let [source, target] = with_families([options, &changed], |families| {
        // SAFETY: the family is open for as long as it is borrowed.
        families.map(|family| unsafe { ffi::factory_of(family.inner().cast()) })
    })?;
    // SAFETY: `target` is the stock factory that was made above. The scratch database has closed,
    // so only `changed` has it.
    unsafe { ffi::install_through(&source, &target, settings, counters) }
        .map_err(|error| error.what().to_owned())?;
    *options = changed;
    Ok(())
}

pub(crate) fn installed(options: &Options, settings: &mut String) -> SharedPtr<LiveCounters> {
    with_families([options], |[family]| host::of_family(family, settings))
        .unwrap_or_else(|_| SharedPtr::null())
}
