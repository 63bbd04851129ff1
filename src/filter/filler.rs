//! Setting the bits of a filter under construction.

use super::layer::{Entry, Layer};
use super::memory::Memory;
use crate::cpu::{prefetch, with_fast_bits};

/// A region has 2^11 to 2^12 words, so that it fits the first-level cache.
const REGION_BITS: u32 = 11;

/// How many entries wait for each region. No power of two, so that the queues share no cache set.
const WAITING: usize = 1000;

/// Holds entries back and writes them a region at a time, which keeps the time a key the same
/// however large the filter. It has written all of them once it is dropped.
pub(crate) struct Filler<'a> {
    words: &'a mut [[u8; 8]],
    layer: Layer,
    region_bits: u32,
    capacity: usize,
    /// `capacity` places for each region, and how many of each are taken.
    waiting: Vec<Entry>,
    counts: Vec<usize>,
}

impl<'a> Filler<'a> {
    /// Takes the entries of any layer with the segment and the replicas of `layer`.
    pub(crate) fn new(memory: &'a mut [u8], layer: Layer) -> Self {
        let words = layer.segment.words.max(1);
        let region_bits =
            if layer.is_exact() { 0 } else { words.ilog2().saturating_sub(REGION_BITS) };
        let capacity = WAITING.min(words as usize);
        let (waiting, counts) =
            (vec![Entry::default(); capacity << region_bits], vec![0; 1 << region_bits]);
        Self { words: memory.as_chunks_mut().0, layer, region_bits, capacity, waiting, counts }
    }

    /// Sets the bits of `keys`, each a seed and a word, in one layer.
    #[inline]
    pub(crate) fn fill(memory: &'a mut [u8], layer: Layer, keys: impl Iterator<Item = (u64, u64)>) {
        let mut filler = Self::new(memory, layer);
        // Hashing apart from queueing keeps both loops tight.
        let mut entries = [Entry::default(); 256];
        let count = keys.fold(0u8, |count, (seed, key)| {
            entries[usize::from(count)] = layer.entry(seed, key);
            if count == u8::MAX {
                filler.push_all(&entries);
            }
            count.wrapping_add(1)
        });
        filler.push_all(&entries[..count.into()]);
    }

    #[inline(never)]
    pub(crate) fn push_all(&mut self, entries: &[Entry]) {
        let Self { words, layer, waiting, counts, .. } = self;
        let (region_bits, capacity, waiting, counts) =
            (self.region_bits, self.capacity, &mut waiting[..], &mut counts[..]);
        for &entry in entries {
            let region = entry.region(region_bits);
            let count = counts[region];
            // There are too many queues for the processor to see that each is written in order.
            prefetch(waiting.as_ptr().wrapping_add(region * capacity + count + 8).cast());
            waiting[region * capacity + count] = entry;
            counts[region] = count + 1;
            if count + 1 == capacity {
                write(words, *layer, region_bits, &waiting[region * capacity..][..capacity]);
                counts[region] = 0;
            }
        }
    }
}

#[inline(never)]
fn write(words: &mut [[u8; 8]], layer: Layer, region_bits: u32, entries: &[Entry]) {
    // Most lines of the region will be written, and fetching them in order is far quicker.
    if let Some(&first) = entries.first().filter(|_| region_bits > 0) {
        let size = layer.segment.words as usize >> region_bits;
        let start = layer.segment.start as usize + first.region(region_bits) * size;
        (start..start + size).step_by(8).for_each(|index| words.as_flattened().prefetch(index));
    }
    with_fast_bits(
        #[inline(always)]
        move || {
            for &entry in entries {
                layer.bits(entry, |index, bit| {
                    words[index] = (u64::from_le_bytes(words[index]) | 1 << bit).to_le_bytes()
                });
            }
        },
    );
}

impl Drop for Filler<'_> {
    fn drop(&mut self) {
        for (entries, &count) in self.waiting.chunks(self.capacity).zip(&self.counts) {
            write(self.words, self.layer, self.region_bits, &entries[..count]);
        }
    }
}
