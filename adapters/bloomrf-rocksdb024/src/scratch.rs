//! An empty database in memory, which is opened only to have its options looked at.

use rocksdb::{
    ColumnFamily, ColumnFamilyDescriptor, DBWithThreadMode, Env, Options, SingleThreaded,
};

/// The crate makes a database's folder on the real file system, where this one exists already.
const FOLDER: &str = "/dev";

/// Hands `work` a column family made with each of `options`.
pub(crate) fn with_families<T, const N: usize>(
    options: [&Options; N],
    work: impl FnOnce([&ColumnFamily; N]) -> T,
) -> Result<T, String> {
    in_memory(|mut scratch| {
        scratch.set_stats_dump_period_sec(0);
        scratch.set_stats_persist_period_sec(0);
        scratch.create_if_missing(true);
        scratch.create_missing_column_families(true);
        // Some memtables and update modes rule it out.
        scratch.set_allow_concurrent_memtable_write(false);
        let families =
            (0..N).map(|at| ColumnFamilyDescriptor::new(at.to_string(), options[at].clone()));
        let db =
            DBWithThreadMode::<SingleThreaded>::open_cf_descriptors(&scratch, FOLDER, families)?;
        let handles: Vec<_> = (0..N).filter_map(|at| db.cf_handle(&at.to_string())).collect();
        Ok(work(handles.try_into().map_err(|_| "a column family was not made")?))
    })
}

fn options_in(env: &Env) -> Options {
    let mut options = Options::default();
    options.set_env(env);
    options
}

/// Hands `work` options whose environment keeps its files in memory, and has none yet.
#[cfg(not(rocksdb_0_22))]
#[allow(unsafe_code)]
fn in_memory<T>(work: impl FnOnce(Options) -> Result<T, String>) -> Result<T, String> {
    // SAFETY: the pointer is to a new environment of the C API, which nothing else owns.
    work(options_in(&unsafe { Env::from_raw(super::host::ffi::new_scratch_env().cast()) }))
}

/// Version 0.22 takes no environment but RocksDB's own. A database leaves that one's clock in the
/// block cache, so it is never freed, and all calls take turns with it.
#[cfg(rocksdb_0_22)]
fn in_memory<T>(work: impl FnOnce(Options) -> Result<T, String>) -> Result<T, String> {
    static SHARED: std::sync::Mutex<Option<Env>> = std::sync::Mutex::new(None);
    let mut shared = SHARED.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    let env = match &*shared {
        Some(env) => env,
        None => shared.insert(Env::mem_env()?),
    };
    let result = work(options_in(env));
    // This removes the files in memory, and touches none on disk.
    DBWithThreadMode::<SingleThreaded>::destroy(&options_in(env), FOLDER)?;
    result
}
