//! The bytes that one filter may take.

use crate::filter::MAX_BYTES;
use crate::key::list::MAX_KEYS;
use crate::{Error, Settings};

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// What a filter's memory may take.
    pub(crate) bytes: u64,
    /// Points get the rate of RocksDB's usual Bloom filter before ranges get a bit.
    pub(crate) points_first: bool,
}

impl Budget {
    /// About what headers and trailers add.
    const FRAMING: u64 = 160;

    /// Large filters pay for their framing out of the budget. Small ones would have little left,
    /// and pay at most 1%.
    pub(crate) fn new(keys: u64, settings: &Settings) -> Result<Self, Error> {
        let bytes = (keys as f64 * settings.bits_per_key() / 8.0) as u64;
        if bytes > MAX_BYTES || keys > MAX_KEYS as u64 {
            return Err(Error::TooLarge);
        }
        Ok(Self { bytes: bytes - Self::FRAMING.min(bytes / 100), points_first: false })
    }

    /// What is left after `bytes` for something else.
    pub(crate) fn less(self, bytes: usize) -> Self {
        Self { bytes: self.bytes.saturating_sub(bytes as u64), ..self }
    }
}
