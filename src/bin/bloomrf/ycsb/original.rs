//! The shape of a user's database: which keys each of its files holds, and at which level.

use std::ffi::{CStr, CString};
use std::ptr::null_mut;

use anyhow::{Result, bail};
use librocksdb_sys as ffi;
use rocksdb::{AsRawPtr, DB};

use crate::input::database::Family;
use crate::key_set::KeySet;

pub struct Original {
    /// From the oldest.
    pub files: Vec<OriginalFile>,
    pub runs: usize,
}

pub struct OriginalFile {
    pub level: u32,
    /// The indexes of its keys among those that are loaded.
    pub keys: Vec<u32>,
}

impl Original {
    /// The files of `family`, with those of their keys that are among the `loaded` ones.
    pub fn new(family: &Family, loaded: &KeySet) -> Result<Self> {
        let (runs, mut files) = (family.runs(), Vec::new());
        for table in runs.iter().flatten() {
            let mut keys = Vec::new();
            table.each_key(|key| keys.extend(loaded.index_of(key).map(|index| index as u32)))?;
            keys.dedup();
            files.extend((!keys.is_empty()).then_some(OriginalFile { level: table.level, keys }));
        }
        Ok(Self { files, runs: runs.len() })
    }

    pub fn levels(&self) -> u32 {
        self.files.iter().map(|file| file.level + 1).max().unwrap_or(1)
    }
}

/// Moves the one file of level 0 to `level`. The crate has no `CompactFiles`, but the C API does.
#[allow(unsafe_code)]
pub fn move_to_level(db: &DB, level: u32) -> Result<()> {
    let files = db.live_files()?;
    let Some(file) = files.iter().find(|file| file.level == 0) else { return Ok(()) };
    let (name, mut error) = (CString::new(file.name.clone())?, null_mut());
    // SAFETY: `db` and `name` outlive the calls. The options and the message are made here, and each is
    // freed once, after its last use. The API allows null for the three results that are not wanted.
    unsafe {
        let options = ffi::rocksdb_compaction_options_create();
        let (names, none) = ([name.as_ptr()], null_mut());
        ffi::rocksdb_compact_files(
            db.as_raw_ptr(),
            options,
            names.as_ptr(),
            1,
            level as i32,
            -1,
            none,
            null_mut(),
            null_mut(),
            &raw mut error,
        );
        ffi::rocksdb_compaction_options_destroy(options);
        if !error.is_null() {
            let message = CStr::from_ptr(error).to_string_lossy().into_owned();
            ffi::rocksdb_free(error.cast());
            bail!("cannot move a file to level {level}: {message}");
        }
    }
    Ok(())
}
