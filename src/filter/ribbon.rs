//! A static set of hashes: the homogeneous Ribbon filter of Dillinger and Walzer (2021).
//!
//! A hash names 64 neighbouring *slots* and a pattern over them. Each slot holds one bit in each
//! of several *columns*, solved so that every stored pattern has even parity in all of them. Any
//! other pattern is even in a column by chance, so a column halves the rate, for about 1.1 bits an
//! entry. A Bloom filter needs 1.44.
//!
//! The slots lie in blocks of 64, one word a column. Where the words do not divide evenly, the
//! last blocks have one column more.

use super::hash;
use crate::bits::{Cursor, put_varint};
use crate::cpu::{prefetch, with_fast_bits};

/// More columns than this buy nothing that could be measured.
pub(crate) const MAX_COLUMNS: u32 = 32;

/// The slots for each entry. The authors' rule has 4 for the 5.3. With that, one filter of 100,000
/// keys in a hundred had a crowded stretch which doubled its rate.
fn slots_per_entry(columns: f64) -> f64 {
    1.0 + (5.3 + columns / 4.0) / 64.0
}

/// The columns that `bits` for each entry pay for, in a large filter.
pub(crate) fn columns_in(bits: f64) -> f64 {
    (0..3).fold(bits, |columns, _| bits / slots_per_entry(columns))
}

/// The rate with so many columns, whole or not.
pub(crate) fn rate(columns: f64) -> f64 {
    libm::exp2(-columns.floor()) * (1.0 - columns.fract() / 2.0)
}

/// With no words it says "maybe" to everything.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Ribbon {
    /// Where its words start in the filter's memory.
    start: u32,
    blocks: u32,
    /// The columns of the first `narrow` blocks. The others have one more.
    columns: u32,
    narrow: u32,
    seed: u8,
}

impl Ribbon {
    fn blocks_for(entries: f64, columns: f64) -> f64 {
        (entries * slots_per_entry(columns) / 64.0).ceil().max(1.0)
    }

    /// The size of a filter of `entries` entries.
    pub(crate) fn bytes_for(entries: f64, columns: f64) -> f64 {
        8.0 * (Self::blocks_for(entries, columns) * columns).ceil()
    }

    fn new(start: u32, words: u32, blocks: u32, seed: u8) -> Self {
        Self { start, blocks, columns: words / blocks, narrow: blocks - words % blocks, seed }
    }

    pub(crate) fn words(&self) -> u32 {
        self.blocks * self.columns + (self.blocks - self.narrow)
    }

    /// The first word past it.
    pub(crate) fn end(&self) -> u64 {
        u64::from(self.start) + u64::from(self.words())
    }

    /// Whether its blocks have, on average, at least `halves / 2` columns.
    #[cfg(feature = "plugin")]
    #[inline(always)]
    pub(crate) fn has_half_columns(&self, halves: u32) -> bool {
        !self.is_empty() && 2 * self.columns + u32::from(2 * self.narrow <= self.blocks) >= halves
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.blocks == 0
    }

    /// Appends to `memory` a filter of at most `bytes` bytes. `hashes` yields about `entries`
    /// values, which need not be well mixed, and the same ones whenever it is called.
    pub(crate) fn build<I: Iterator<Item = u64>>(
        entries: usize,
        bytes: f64,
        hashes: impl Fn() -> I,
        memory: &mut Vec<u8>,
    ) -> Self {
        /// A crowded stretch of slots passes every hash, and shows as rows that depend on others.
        /// More than one for this many entries makes it try another seed.
        const TOLERATED: usize = 100_000;
        const SEEDS: u8 = 4;
        debug_assert!(memory.len().is_multiple_of(8));
        let columns = columns_in(8.0 * bytes / entries.max(1) as f64).min(MAX_COLUMNS.into());
        // Rounding up to whole blocks takes columns from a small filter, and so a few slots too.
        let columns = columns.min(bytes / 8.0 / Self::blocks_for(entries as f64, columns));
        let blocks = Self::blocks_for(entries as f64, columns) as u32;
        let words = ((bytes / 8.0) as u64).min(u64::from(blocks) * u64::from(MAX_COLUMNS)) as u32;
        if words == 0 {
            return Self::default();
        }
        let mut ribbon = Self::new((memory.len() / 8) as u32, words, blocks, 0);
        let mut rows = vec![0; 64 * blocks as usize];
        while ribbon.band(hashes(), &mut rows) > entries / TOLERATED && ribbon.seed + 1 < SEEDS {
            ribbon.seed += 1;
            rows.fill(0);
        }
        memory.resize(memory.len() + 8 * words as usize, 0);
        with_fast_bits(
            #[inline(always)]
            || ribbon.solve(&rows, memory.as_chunks_mut().0),
        );
        ribbon
    }

    /// The first slot of a hash, and its pattern.
    #[inline(always)]
    fn row(&self, hash: u64) -> (usize, u64) {
        let mixed = hash::mix(hash ^ hash::salt(self.seed.into()));
        let starts = (64 * u64::from(self.blocks)).saturating_sub(63);
        (((u128::from(mixed) * u128::from(starts)) >> 64) as usize, hash::next(mixed) | 1)
    }

    /// Gaussian elimination, a row at a time. Returns how many rows depended on earlier ones.
    fn band(&self, hashes: impl Iterator<Item = u64>, rows: &mut [u64]) -> usize {
        /// How many rows have their cache misses in flight together.
        const AHEAD: usize = 64;
        #[inline(never)]
        fn insert(waiting: &[(usize, u64)], rows: &mut [u64]) -> usize {
            let mut dependent = 0;
            for &(mut slot, mut pattern) in waiting {
                while pattern != 0 && rows[slot] != 0 {
                    pattern ^= rows[slot];
                    let gap = pattern.trailing_zeros() & 63;
                    (slot, pattern) = (slot + gap as usize, pattern >> gap);
                }
                if pattern == 0 { dependent += 1 } else { rows[slot] = pattern }
            }
            dependent
        }
        let (mut waiting, mut dependent) = ([(0, 0); AHEAD], 0);
        let count = hashes.fold(0, |count, hash| {
            let row = self.row(hash);
            prefetch(rows.as_ptr().wrapping_add(row.0).cast());
            prefetch(rows.as_ptr().wrapping_add(row.0 + 8).cast());
            waiting[count % AHEAD] = row;
            if count + 1 == AHEAD {
                dependent += insert(&waiting, rows);
            }
            (count + 1) % AHEAD
        });
        dependent + insert(&waiting[..count], rows)
    }

    /// Back-substitution. A slot that no row starts at gets random bits.
    #[inline(always)]
    fn solve(&self, rows: &[u64], words: &mut [[u8; 8]]) {
        let mut solved = [0u64; MAX_COLUMNS as usize + 1];
        for (block, rows) in rows.chunks_exact(64).enumerate().rev() {
            let (first, columns) = self.block(block);
            for (slot, &row) in rows.iter().enumerate().rev() {
                let free = if row == 0 { hash::mix((64 * block + slot) as u64) } else { 0 };
                for (column, bits) in solved[..columns].iter_mut().enumerate() {
                    let parity = u64::from((*bits << 1 & row).count_ones());
                    *bits = *bits << 1 | (parity ^ free >> column) & 1;
                }
            }
            for (word, bits) in words[first..][..columns].iter_mut().zip(solved) {
                *word = bits.to_le_bytes();
            }
        }
    }

    /// The first word of a block, and its columns.
    #[inline(always)]
    fn block(&self, block: usize) -> (usize, usize) {
        let (columns, narrow) = (self.columns as usize, self.narrow as usize);
        let first = self.start as usize + block * columns + block.saturating_sub(narrow);
        (first, columns + usize::from(block >= narrow))
    }

    /// Where a hash is to be looked for. That needs none of the filter's memory.
    #[inline(always)]
    pub(crate) fn locate(&self, hash: u64) -> Equation {
        let (slot, pattern) = self.row(hash);
        let (first, columns) = self.block(slot / 64);
        Equation { pattern, first: first as u32, columns: columns as u8, offset: (slot % 64) as u8 }
    }

    /// Fastest where it is inlined into code that has the processor's bit count.
    #[inline(always)]
    pub(crate) fn may_hold(&self, memory: &[u8], hash: u64) -> bool {
        self.is_empty() || self.locate(hash).holds(memory)
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        put_varint(out, self.words().into());
        if !self.is_empty() {
            put_varint(out, self.start.into());
            put_varint(out, self.blocks.into());
            out.push(self.seed);
        }
    }

    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let mut size = || bytes.size(1 << 29).map(|size| size as u32);
        let words @ 1.. = size()? else { return Some(Self::default()) };
        let (start, blocks) = (size()?, size().filter(|&blocks| blocks > 0)?);
        Some(Self::new(start, words, blocks, bytes.byte()?))
            .filter(|ribbon| ribbon.columns <= MAX_COLUMNS)
    }
}

/// The test of one hash: its pattern, from `offset` in the block that starts at the word `first`.
#[derive(Clone, Copy)]
pub(crate) struct Equation {
    pattern: u64,
    first: u32,
    columns: u8,
    offset: u8,
}

impl Equation {
    #[inline(always)]
    pub(crate) fn prefetch(self, memory: &[u8]) {
        let (first, columns) = (self.first as usize, usize::from(self.columns));
        for word in [first, first + columns, first + 2 * columns] {
            prefetch(memory.as_ptr().wrapping_add(8 * word));
        }
    }

    /// Whether the pattern has even parity in every column.
    #[inline(always)]
    pub(crate) fn holds(self, memory: &[u8]) -> bool {
        let Self { pattern, offset, .. } = self;
        let (first, columns) = (self.first as usize, usize::from(self.columns));
        // A pattern that starts a block ends with it, and the last block has none after it.
        let next = if offset == 0 { first } else { first + columns };
        let words: &[[u8; 8]] = memory.as_chunks().0;
        let (Some(ours), Some(nexts)) =
            (words.get(first..first + columns), words.get(next..next + columns))
        else {
            return true;
        };
        let (low, high) = (pattern << (offset & 63), pattern >> 1 >> (!offset & 63));
        let odd = ours.iter().zip(nexts).fold(0, |odd, (&ours, &next)| {
            odd | (u64::from_le_bytes(ours) & low ^ u64::from_le_bytes(next) & high).count_ones()
        });
        odd & 1 == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_holds_every_entry_and_passes_others_at_its_rate() {
        for (entries, columns) in [(1, 7.0), (60, 7.0), (1_400, 7.0), (9_000, 0.5), (50_000, 4.3)] {
            let mut memory = vec![0xff; 16];
            let bytes = Ribbon::bytes_for(entries as f64, columns);
            let built = Ribbon::build(entries, bytes, || 0..entries as u64, &mut memory);
            let mut header = Vec::new();
            built.write(&mut header);
            let ribbon = Ribbon::read(&mut Cursor(&header)).unwrap();
            assert_eq!((ribbon, 8 * ribbon.end()), (built, memory.len() as u64));

            assert!((0..entries as u64).all(|hash| ribbon.may_hold(&memory, hash)));
            let passed = (1..=100_000).filter(|hash| ribbon.may_hold(&memory, hash << 20)).count();
            let error = passed as f64 / 1e5 / rate(columns);
            assert!((0.8..1.25).contains(&error), "{entries} entries: {error}");
        }
    }
}
