//! Setting the bits of a filter under construction.

use super::layer::{Entry, Layer};

/// A region has 2^14 to 2^15 words, so that it fits a core's own cache.
const REGION_BITS: u32 = 14;

/// How many entries wait for each region.
const WAITING: usize = 8192;

/// Holds entries back and writes them a region at a time, which keeps the time a key the same
/// however large the filter. It has written all of them once it is dropped.
pub(crate) struct Filler<'a> {
    words: &'a mut [[u8; 8]],
    layer: Layer,
    region_bits: u32,
    capacity: usize,
    waiting: Vec<Vec<Entry>>,
}

impl<'a> Filler<'a> {
    /// Takes the entries of any layer with the segment and the replicas of `layer`.
    pub(crate) fn new(memory: &'a mut [u8], layer: Layer) -> Self {
        let words = layer.segment.words.max(1);
        let region_bits =
            if layer.is_exact() { 0 } else { words.ilog2().saturating_sub(REGION_BITS) };
        let capacity = WAITING.min(words as usize);
        let waiting = (0..1 << region_bits).map(|_| Vec::with_capacity(capacity)).collect();
        Self { words: memory.as_chunks_mut().0, layer, region_bits, capacity, waiting }
    }

    /// Sets the bits of `keys`, each a seed and a word, in one layer.
    #[inline]
    pub(crate) fn fill(memory: &'a mut [u8], layer: Layer, keys: impl Iterator<Item = (u64, u64)>) {
        let mut filler = Self::new(memory, layer);
        keys.for_each(|(seed, key)| filler.push(layer.entry(seed, key)));
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, entry: Entry) {
        let region = entry.region(self.region_bits);
        self.waiting[region].push(entry);
        if self.waiting[region].len() == self.capacity {
            self.flush(region);
        }
    }

    #[inline(never)]
    fn flush(&mut self, region: usize) {
        let (layer, words) = (self.layer, &mut *self.words);
        for entry in self.waiting[region].drain(..) {
            layer.bits(entry, |index, bit| {
                words[index] = (u64::from_le_bytes(words[index]) | 1 << bit).to_le_bytes()
            });
        }
    }
}

impl Drop for Filler<'_> {
    fn drop(&mut self) {
        (0..self.waiting.len()).for_each(|region| self.flush(region));
    }
}
