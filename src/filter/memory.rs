//! Owned, borrowed and atomic bits behind one interface, so that there is one walk.

use std::sync::atomic::{AtomicU64, Ordering};

use super::cpu::prefetch;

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

const DELAY: usize = 512;

/// Sets bits in a filter under construction, a few writes late, so that their misses overlap.
pub(crate) struct Setter<'a> {
    bytes: &'a mut [u8],
    pending: [usize; DELAY],
    count: usize,
}

impl<'a> Setter<'a> {
    pub(crate) fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, pending: [0; DELAY], count: 0 }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, word: usize, bit: u32) {
        self.bytes.prefetch(word);
        self.pending[self.count % DELAY] = word * 64 + bit as usize;
        self.count += 1;
        if self.count == DELAY {
            self.flush();
        }
    }

    fn flush(&mut self) {
        for &position in &self.pending[..self.count] {
            self.bytes[position / 8] |= 1 << (position % 8);
        }
        self.count = 0;
    }
}

impl Drop for Setter<'_> {
    fn drop(&mut self) {
        self.flush();
    }
}
