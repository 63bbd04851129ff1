//! The one place that reads users' files.

mod columns;
#[cfg(feature = "rocksdb")]
pub mod database;
mod dialect;
mod dumps;
mod fields;
mod keys;
mod lines;
mod notation;
mod raw;
mod records;
mod rows;
pub mod tables;
mod utf16;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result};
use bloomrf::{Error, FilterInfo};
pub use fields::{Number, hex, quoted, range, text};
pub use keys::{KeyType, Keys, Stream, Word};
pub use lines::Lines;
pub use notation::{Notation, NotationFlags};
pub use records::FormatFlags;

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// How messages name a file.
pub fn name(path: &Path) -> String {
    if is_standard(path) { "standard input".into() } else { path.display().to_string() }
}

/// The bytes of a file, unpacked if it is Gzip or Zstandard.
fn open(path: &Path) -> Result<Box<dyn Read>> {
    let open = || -> io::Result<Box<dyn Read>> {
        let mut file: Box<dyn Read> =
            if is_standard(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
        // A query of one character may wait for its answer, so read no more than needed to tell.
        let mut head = Vec::new();
        file.by_ref().take(2).read_to_end(&mut head)?;
        if matches!(head[..], [0x1f, 0x8b] | [0x28, 0xb5] | [0x50, 0x2a]) {
            file.by_ref().take(2).read_to_end(&mut head)?;
        }
        let whole = Cursor::new(head.clone()).chain(file);
        Ok(match head[..] {
            [0x1f, 0x8b, 8, 0..32] => Box::new(flate2::read::MultiGzDecoder::new(whole)),
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50, 0x2a, 0x4d, 0x18] => {
                Box::new(zstd::Decoder::new(whole)?)
            }
            _ => Box::new(whole),
        })
    };
    open().with_context(|| name(path))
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
