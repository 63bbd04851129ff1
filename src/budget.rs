//! The bytes that one filter may take.
//!
//! The manual promises that a stored filter exceeds its bits a key by at most 1% + 512 bytes. A
//! builder aims at [`Budget::bytes`], and `building.rs` keeps no `fitted` filter that the budget does
//! not [allow](Budget::allows). The other layouts take just the aim, and a short header.

use crate::filter::MAX_BYTES;
use crate::key::list::MAX_KEYS;
use crate::{Error, Settings};

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// What a filter's memory should take.
    pub(crate) bytes: u64,
    /// What its body and its memory may take together, by the promise.
    limit: u64,
}

impl Budget {
    /// About what headers and trailers add.
    const FRAMING: u64 = 160;

    /// The promise's 512 bytes, less the 64 that bound the fixed parts of a file or a block.
    const TOLERANCE: u64 = 512 - 64;

    /// Large filters pay for their framing out of the budget. Small ones would have little left,
    /// and pay at most 1%.
    pub(crate) fn new(keys: u64, settings: &Settings) -> Result<Self, Error> {
        let bytes = (keys as f64 * settings.bits_per_key() / 8.0) as u64;
        if bytes > MAX_BYTES || keys > MAX_KEYS as u64 {
            return Err(Error::TooLarge);
        }
        Ok(Self {
            bytes: bytes - Self::FRAMING.min(bytes / 100),
            limit: bytes + bytes / 100 + Self::TOLERANCE,
        })
    }

    /// What is left after `bytes` for something else.
    pub(crate) fn less(self, bytes: usize) -> Self {
        let less = |all: u64| all.saturating_sub(bytes as u64);
        Self { bytes: less(self.bytes), limit: less(self.limit) }
    }

    /// Raises the aim to `bytes`, as far as the limit leaves room for a header.
    pub(crate) fn at_least(self, bytes: u64) -> Self {
        let room = self.limit.saturating_sub(Self::FRAMING);
        Self { bytes: self.bytes.max(bytes.min(room)), ..self }
    }

    /// Whether a body and its memory may take so many `bytes`.
    pub(crate) fn allows(self, bytes: usize) -> bool {
        bytes as u64 <= self.limit
    }
}
