//! The one place that reads users' files.

mod fields;
mod keys;
mod lines;
mod utf16;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result};
use bloomrf::{Error, FilterInfo};
pub use fields::{Number, hex, quoted, text};
pub use keys::{KeyType, Keys};
pub use lines::Lines;

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// How messages name a file.
pub fn name(path: &Path) -> String {
    if is_standard(path) { "standard input".into() } else { path.display().to_string() }
}

fn open(path: &Path) -> Result<Box<dyn Read>> {
    Ok(if is_standard(path) {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).with_context(|| name(path))?)
    })
}

/// Reads and verifies a filter file. Any other file is refused after its first bytes.
pub fn filter(path: &Path) -> Result<(Vec<u8>, FilterInfo)> {
    /// Above the size of any filter.
    const LIMIT: u64 = 3 << 30;
    let (mut file, mut bytes) = (open(path)?, Vec::new());
    let mut read = || -> Result<FilterInfo> {
        file.by_ref().take(16).read_to_end(&mut bytes)?;
        if let Err(error @ (Error::NotAFilter | Error::Version(_))) = FilterInfo::from_bytes(&bytes)
        {
            return Err(error.into());
        }
        file.by_ref().take(LIMIT).read_to_end(&mut bytes)?;
        Ok(FilterInfo::from_bytes(&bytes)?)
    };
    let info = read().with_context(|| name(path))?;
    Ok((bytes, info))
}
