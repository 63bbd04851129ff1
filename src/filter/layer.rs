//! One layer: the intervals of one level, placed by piecewise-monotone hashing or exactly.

use super::memory::Memory;
use super::{MAX_BYTES, hash};
use crate::bits::{Cursor, mask, put_varint};

/// A range that spans more words than this on one layer is "maybe".
pub(crate) const MAX_WORDS: u64 = 16;

/// The most replicas of one layer.
pub(crate) const MAX_REPLICAS: u8 = 32;

/// A run of 64-bit words that one or more layers share.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Segment {
    pub(crate) start: u32,
    pub(crate) words: u32,
}

impl Segment {
    pub(crate) fn write(self, out: &mut Vec<u8>) {
        put_varint(out, self.start.into());
        put_varint(out, self.words.into());
    }

    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let limit = MAX_BYTES as usize / 4;
        let segment = Self { start: bytes.size(limit)? as u32, words: bytes.size(limit)? as u32 };
        (segment.words > 0).then_some(segment)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Layer {
    /// A bit stands for 2^`level` consecutive keys. Below 64.
    pub(crate) level: u8,
    /// 2^`word_bits` neighbouring intervals share a word, in order. At most 6.
    pub(crate) word_bits: u8,
    /// How many copies of each word are kept. Zero marks an exact bitmap.
    pub(crate) replicas: u8,
    pub(crate) segment: Segment,
}

/// All copies of a word lie in one zone of 2^9 to 2^10 words. That costs no measurable accuracy,
/// and spares all copies but the first a walk of the page table.
const ZONE_BITS: u32 = 9;

/// An interval on its way into a layer: its word's handle, with its offset in the low six bits.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entry(u64);

impl Entry {
    /// Which of 2^`bits` equal parts of a hashed layer's segment it goes to.
    #[inline(always)]
    pub(crate) fn region(self, bits: u32) -> usize {
        (self.0 >> 32 << bits >> 32) as usize
    }
}

impl Layer {
    /// A hashed layer that lies `distance` levels (the paper's Δ) below the next one up.
    pub(crate) fn hashed(level: u8, distance: u8, replicas: u8, segment: Segment) -> Self {
        Self { level, word_bits: distance.min(6), replicas, segment }
    }

    pub(crate) fn exact(level: u8, segment: Segment) -> Self {
        Self { level, word_bits: 6, replicas: 0, segment }
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.replicas == 0
    }

    /// What places the word `id`. Its low six bits are zero.
    #[inline(always)]
    fn handle(&self, seed: u64, id: u64) -> u64 {
        if self.is_exact() {
            return id << 6;
        }
        hash::mix(id ^ seed.wrapping_add(hash::salt(self.level.into()))) & !63
    }

    /// Calls `visit` with the index and the rotation of each copy of a word.
    ///
    /// The rotation is what spreads keys that share their offset in every word over all 64 bits.
    #[inline(always)]
    fn copies(&self, mut hash: u64, mut visit: impl FnMut(usize, u32)) {
        let Segment { start, words } = self.segment;
        if self.is_exact() {
            return visit((start as usize).wrapping_add((hash >> 6) as usize), 0);
        }
        let mut copy = |place: u64, hash: u64| {
            visit(
                start as usize + ((place * u64::from(words)) >> 32) as usize,
                (hash >> 26) as u32 & 63,
            )
        };
        copy(hash >> 32, hash);
        if self.replicas > 1 {
            let within = u64::from(u32::MAX) >> (words >> ZONE_BITS | 1).ilog2();
            let zone = hash >> 32 & !within;
            for _ in 1..self.replicas {
                hash = hash::next(hash);
                copy(zone | hash >> 32 & within, hash);
            }
        }
    }

    /// The word `id`: the bits that all of its copies have.
    #[inline(always)]
    fn word<M: Memory + ?Sized>(&self, memory: &M, seed: u64, id: u64) -> u64 {
        let mut word = u64::MAX;
        self.copies(self.handle(seed, id), |index, rotation| {
            word &= memory.word(index).rotate_right(rotation)
        });
        word
    }

    #[inline(always)]
    fn offset(&self, prefix: u64) -> u32 {
        (prefix & mask(self.word_bits.into())) as u32
    }

    /// The interval that holds `key`.
    #[inline(always)]
    pub(crate) fn entry(&self, seed: u64, key: u64) -> Entry {
        let prefix = key >> self.level;
        Entry(self.handle(seed, prefix >> self.word_bits) | u64::from(self.offset(prefix)))
    }

    /// Calls `set` with the word and the bit of each copy of an interval.
    #[inline(always)]
    pub(crate) fn bits(&self, Entry(entry): Entry, mut set: impl FnMut(usize, u32)) {
        self.copies(entry & !63, |index, turn| set(index, (entry as u32).wrapping_add(turn) & 63));
    }

    #[inline(always)]
    pub(crate) fn prefetch<M: Memory + ?Sized>(&self, memory: &M, seed: u64, key: u64) {
        self.bits(self.entry(seed, key), |index, _| memory.prefetch(index));
    }

    /// Whether the interval that holds `key` may be occupied.
    #[inline(always)]
    pub(crate) fn covers<M: Memory + ?Sized>(&self, memory: &M, seed: u64, key: u64) -> bool {
        let prefix = key >> self.level;
        self.word(memory, seed, prefix >> self.word_bits) >> self.offset(prefix) & 1 == 1
    }

    /// Whether any of the intervals numbered `first..=last` may be occupied.
    #[inline(always)]
    pub(crate) fn any<M: Memory + ?Sized>(
        &self,
        memory: &M,
        seed: u64,
        first: u64,
        last: u64,
    ) -> bool {
        let (mut id, last_id) = (first >> self.word_bits, last >> self.word_bits);
        if last_id.wrapping_sub(id) > MAX_WORDS {
            return true;
        }
        let mut wanted = u64::MAX << self.offset(first);
        while id < last_id {
            let whole = u64::MAX >> (63 - self.offset(u64::MAX));
            if self.word(memory, seed, id) & wanted & whole != 0 {
                return true;
            }
            (id, wanted) = (id + 1, u64::MAX);
        }
        self.word(memory, seed, id) & wanted & u64::MAX >> (63 - self.offset(last)) != 0
    }
}
