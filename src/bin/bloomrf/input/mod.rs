//! The one place that reads users' files.

mod columns;
#[cfg(feature = "rocksdb")]
pub mod database;
mod dialect;
mod doubts;
mod dumps;
mod fields;
mod keys;
mod lines;
mod notation;
mod queries;
mod raw;
mod records;
mod rows;
mod serials;
mod source;
pub mod tables;
mod utf16;

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use bloomrf::{Error, FilterInfo};
pub use fields::{Number, bare, hex, quoted, text};
pub use keys::{KeyType, Keys, Stream, Word};
pub use lines::Lines;
pub use notation::Notation;
use notation::NotationFlags;
pub use queries::{BadRange, Query, REVERSED};
pub use records::{FormatFlags, Parse};
pub use serials::{Serials, holds_only_times};
use source::{Limit, Source};

/// The most keys of one filter.
pub const MAX_KEYS: u64 = 1 << 31;

const FILTER_LIMIT: Limit =
    Limit { bytes: 3 << 30, rule: "a filter has at most 2 GiB, or 3 GiB if it has grown online" };

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// How messages name a file.
pub fn name(path: &Path) -> String {
    if is_standard(path) { "standard input".into() } else { path.display().to_string() }
}

/// Reads and verifies a filter file. Any other file is refused after its first bytes.
pub fn filter(path: &Path) -> Result<(Vec<u8>, FilterInfo)> {
    let (mut file, mut bytes) = (Source::open(path)?, Vec::new());
    let mut read = || -> Result<FilterInfo> {
        file.by_ref().take(16).read_to_end(&mut bytes)?;
        if let Err(error @ (Error::NotAFilter | Error::Version(_))) = FilterInfo::from_bytes(&bytes)
        {
            return Err(error.into());
        }
        FILTER_LIMIT.check(file.least_len())?;
        // A vector that grows by doubling could ask for twice the memory.
        bytes.reserve_exact((file.least_len() as usize).saturating_sub(bytes.len()));
        file.by_ref().take(FILTER_LIMIT.bytes).read_to_end(&mut bytes)?;
        FILTER_LIMIT.check(bytes.len() as u64)?;
        Ok(FilterInfo::from_bytes(&bytes)?)
    };
    let info = read().with_context(|| name(path))?;
    Ok((bytes, info))
}
