//! Reaching the C++ options of a crate that hides their pointer.
//!
//! It does give the pointer of a column family, which knows its options. So the options are shown
//! to an empty database in memory. That database gathers no statistics, and is closed before
//! anything is changed. All that it leaves in the user's objects is the entry in which a block cache
//! keeps its statistics, which every database makes.

#![allow(unsafe_code)]

use cxx::SharedPtr;
use rocksdb::{AsColumnFamilyRef, BlockBasedOptions, Options};

use super::host::{self, ffi, ffi::LiveCounters};
use super::scratch::with_families;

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
