//! The stored forms, as `docs/format.md` draws them. A body describes a filter's memory; a file
//! and an SST block are two envelopes round it.

#[cfg(feature = "plugin")]
pub(crate) mod block;
pub(crate) mod body;
pub(crate) mod file;

use crate::Error;
use crate::bits::Cursor;

/// The newest version of both envelopes and all that they hold.
const VERSION: u8 = 4;

const TRUNCATED: Error = Error::Damaged("it ends too early");

/// Checks the magic number and returns the version and what follows it.
fn open<'a>(bytes: &'a [u8], magic: &[u8]) -> Result<(u8, Cursor<'a>), Error> {
    let mut rest = Cursor(bytes.strip_prefix(magic).ok_or(Error::NotAFilter)?);
    match rest.byte().ok_or(TRUNCATED)? {
        version @ 1..=VERSION => Ok((version, rest)),
        version => Err(Error::Version(version)),
    }
}
