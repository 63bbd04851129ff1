//! Owned, borrowed and atomic bits behind one interface, so that there is one walk.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::cpu::prefetch;

/// An array of 64-bit words. A word past the end reads as all ones, which is "maybe".
pub trait Memory {
    fn word(&self, index: usize) -> u64;

    /// Starts loading a word into the cache.
    fn prefetch(&self, index: usize);

    /// The same memory as bytes; empty where it is atomic.
    fn bytes(&self) -> &[u8];
}

impl Memory for [u8] {
    #[inline(always)]
    fn word(&self, index: usize) -> u64 {
        self.as_chunks().0.get(index).map_or(u64::MAX, |&bytes| u64::from_le_bytes(bytes))
    }

    #[inline(always)]
    fn prefetch(&self, index: usize) {
        prefetch(self.as_ptr().wrapping_add(index.wrapping_mul(8)));
    }

    #[inline(always)]
    fn bytes(&self) -> &[u8] {
        self
    }
}

/// Bits are only ever set, so coherence alone guarantees that a lookup ordered after an insert
/// sees all of its bits. No stronger ordering is needed.
impl Memory for [AtomicU64] {
    #[inline(always)]
    fn word(&self, index: usize) -> u64 {
        self.get(index).map_or(u64::MAX, |word| word.load(Ordering::Relaxed))
    }

    #[inline(always)]
    fn prefetch(&self, index: usize) {
        prefetch(self.as_ptr().wrapping_add(index).cast());
    }

    fn bytes(&self) -> &[u8] {
        &[]
    }
}
