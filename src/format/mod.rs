//! The stored forms, as `docs/format.md` draws them. A body describes a filter's memory; a file
//! and an SST block are two envelopes round it.

#[cfg(feature = "plugin")]
pub(crate) mod block;
pub(crate) mod body;
pub(crate) mod file;

use crate::Error;
use crate::filter::bits::Cursor;

/// The version of both envelopes and all that they hold.
pub(crate) const VERSION: u8 = 1;

const TRUNCATED: Error = Error::Damaged("it ends too early");

/// Checks the magic number and the version, and returns what follows them.
fn open<'a>(bytes: &'a [u8], magic: &[u8]) -> Result<Cursor<'a>, Error> {
    let mut rest = Cursor(bytes.strip_prefix(magic).ok_or(Error::NotAFilter)?);
    match rest.byte().ok_or(TRUNCATED)? {
        VERSION => Ok(rest),
        version => Err(Error::Version(version)),
    }
}
