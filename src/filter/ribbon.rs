//! A static set of hashes: the homogeneous Ribbon filter of Dillinger and Walzer (2021).
//!
//! A hash names 64 neighbouring *positions* and a pattern over them. Each position holds one bit in each
//! of several *planes*, solved so that every stored pattern has even parity in all of them. Any
//! other pattern is even in a plane by chance, so a plane halves the rate, for about 1.1 bits an
//! entry. A Bloom filter needs 1.44.
//!
//! The positions lie in stripes of 64, one word a plane. Where the words do not divide evenly, the
//! last stripes have one plane more.

use std::hint::select_unpredictable;

use super::hash;
use crate::bits::{Cursor, put_varint};
use crate::cpu::{prefetch, with_fast_bits};

/// More planes than this buy nothing that could be measured.
pub(crate) const MAX_PLANES: u32 = 32;

/// The positions for each entry. The authors' rule has 4 for the 5.3. With that, one filter of 100,000
/// keys in a hundred had a crowded stretch which doubled its rate.
fn positions_per_entry(planes: f64) -> f64 {
    1.0 + (5.3 + planes / 4.0) / 64.0
}

/// The planes that `bits` for each entry pay for, in a large filter.
pub(crate) fn planes_in(bits: f64) -> f64 {
    (0..3).fold(bits, |planes, _| bits / positions_per_entry(planes))
}

/// The rate with so many planes, whole or not.
pub(crate) fn rate(planes: f64) -> f64 {
    libm::exp2(-planes.floor()) * (1.0 - planes.fract() / 2.0)
}

/// With no words it says "maybe" to everything.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Ribbon {
    /// Where its words start in the filter's memory.
    start: u32,
    stripes: u32,
    /// The planes of the first `narrow` stripes. The others have one more.
    planes: u32,
    narrow: u32,
    seed: u8,
}

impl Ribbon {
    fn stripes_for(entries: f64, planes: f64) -> f64 {
        // No plane can halve the rate more often than there are positions beyond the entries.
        ((entries * positions_per_entry(planes)).max(entries + planes + 2.0) / 64.0).ceil()
    }

    /// The size of a filter of `entries` entries.
    pub(crate) fn bytes_for(entries: f64, planes: f64) -> f64 {
        8.0 * (Self::stripes_for(entries, planes) * planes).ceil()
    }

    fn new(start: u32, words: u32, stripes: u32, seed: u8) -> Self {
        Self { start, stripes, planes: words / stripes, narrow: stripes - words % stripes, seed }
    }

    pub(crate) fn words(&self) -> u32 {
        self.stripes * self.planes + (self.stripes - self.narrow)
    }

    /// The first word past it.
    pub(crate) fn end(&self) -> u64 {
        u64::from(self.start) + u64::from(self.words())
    }

    /// Whether its stripes have, on average, at least `halves / 2` planes.
    #[cfg(feature = "plugin")]
    #[inline(always)]
    pub(crate) fn has_half_planes(&self, halves: u32) -> bool {
        !self.is_empty() && 2 * self.planes + u32::from(2 * self.narrow <= self.stripes) >= halves
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.stripes == 0
    }

    /// Appends to `memory` a filter of at most `bytes` bytes. `hashes` yields about `entries`
    /// values, which need not be well mixed, and the same ones whenever it is called.
    pub(crate) fn build<I: Iterator<Item = u64>>(
        entries: usize,
        bytes: f64,
        hashes: impl Fn() -> I,
        memory: &mut Vec<u8>,
    ) -> Self {
        /// A crowded stretch of positions passes every hash, and shows as rows that depend on others.
        /// More than one for this many entries makes it try another seed.
        const TOLERATED: usize = 100_000;
        const SEEDS: u8 = 4;
        debug_assert!(memory.len().is_multiple_of(8));
        let planes = planes_in(8.0 * bytes / entries.max(1) as f64).min(MAX_PLANES.into());
        // Rounding up to whole stripes takes planes from a small filter, and so a few positions too.
        let planes = planes.min(bytes / 8.0 / Self::stripes_for(entries as f64, planes));
        let stripes = Self::stripes_for(entries as f64, planes) as u32;
        let words = ((bytes / 8.0) as u64).min(u64::from(stripes) * u64::from(MAX_PLANES)) as u32;
        if words == 0 {
            return Self::default();
        }
        let mut ribbon = Self::new((memory.len() / 8) as u32, words, stripes, 0);
        let mut rows = vec![0; 64 * stripes as usize];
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

    /// The first position of a hash, and its pattern.
    #[inline(always)]
    fn row(&self, hash: u64) -> (usize, u64) {
        let mixed = hash::mix(hash ^ hash::salt(self.seed.into()));
        let starts = (64 * u64::from(self.stripes)).saturating_sub(63);
        (((u128::from(mixed) * u128::from(starts)) >> 64) as usize, hash::next(mixed) | 1)
    }

    /// Gaussian elimination, a row at a time. Returns how many rows depended on earlier ones.
    fn band(&self, hashes: impl Iterator<Item = u64>, rows: &mut [u64]) -> usize {
        /// How many rows have their cache misses in flight together.
        const AHEAD: usize = 256;
        let (mut waiting, mut dependent) = ([(0, 0); AHEAD], 0);
        let count = hashes.fold(0, |count, hash| {
            let row = self.row(hash);
            prefetch(rows.as_ptr().wrapping_add(row.0).cast());
            prefetch(rows.as_ptr().wrapping_add(row.0 + 8).cast());
            waiting[count % AHEAD] = row;
            if count + 1 == AHEAD {
                dependent += eliminate(&mut waiting, rows);
            }
            (count + 1) % AHEAD
        });
        dependent + eliminate(&mut waiting[..count], rows)
    }

    /// Back-substitution. A position that no row starts at gets random bits.
    #[inline(always)]
    fn solve(&self, rows: &[u64], words: &mut [[u8; 8]]) {
        /// So many planes are solved together, in registers.
        const TOGETHER: usize = 4;
        let mut solved = [[0u64; TOGETHER]; MAX_PLANES as usize / TOGETHER + 1];
        for (stripe, rows) in rows.as_chunks::<64>().0.iter().enumerate().rev() {
            let (first, planes) = self.stripe(stripe);
            // A row's lowest bit is set, unless there is no row.
            let free = (0..).zip(rows).fold(0, |free, (at, row)| free | (!row & 1) << at);
            for (group, words) in words[first..][..planes].chunks_mut(TOGETHER).enumerate() {
                let number = |plane: usize| (first + TOGETHER * group + plane) as u64;
                let mut next = solved[group];
                let mut random: [u64; TOGETHER] =
                    std::array::from_fn(|at| hash::mix(number(at)) & free);
                for &row in rows.iter().rev() {
                    for (next, random) in next.iter_mut().zip(&mut random) {
                        let parity = u64::from((*next & row >> 1).count_ones());
                        *random = random.rotate_left(1);
                        *next = *next << 1 | (parity ^ *random) & 1;
                    }
                }
                solved[group] = next;
                words.iter_mut().zip(next).for_each(|(word, bits)| *word = bits.to_le_bytes());
            }
        }
    }

    /// The first word of a stripe, and its planes.
    #[inline(always)]
    fn stripe(&self, stripe: usize) -> (usize, usize) {
        let (planes, narrow) = (self.planes as usize, self.narrow as usize);
        let first = self.start as usize + stripe * planes + stripe.saturating_sub(narrow);
        (first, planes + usize::from(stripe >= narrow))
    }

    /// Where a hash is to be looked for. That needs none of the filter's memory.
    #[inline(always)]
    pub(crate) fn locate(&self, hash: u64) -> Equation {
        let (position, pattern) = self.row(hash);
        let (first, planes) = self.stripe(position / 64);
        Equation {
            pattern,
            first: first as u32,
            planes: planes as u8,
            offset: (position % 64) as u8,
        }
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
            put_varint(out, self.stripes.into());
            out.push(self.seed);
        }
    }

    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let mut size = || bytes.size(1 << 29).map(|size| size as u32);
        let words @ 1.. = size()? else { return Some(Self::default()) };
        let (start, stripes) = (size()?, size().filter(|&stripes| stripes > 0)?);
        Some(Self::new(start, words, stripes, bytes.byte()?))
            .filter(|ribbon| ribbon.planes <= MAX_PLANES)
    }
}

/// Enters each of the `waiting` rows at the first free position that elimination brings it to.
/// Returns how many depended on others.
///
/// A row takes a few steps, and how many cannot be predicted. So all take one step in turn, with no
/// branch, and those that have found no place go round again.
#[inline(never)]
fn eliminate(mut waiting: &mut [(usize, u64)], rows: &mut [u64]) -> usize {
    let mut dependent = 0;
    while !waiting.is_empty() {
        let mut left = 0;
        for at in 0..waiting.len() {
            let (position, pattern) = waiting[at];
            let found = rows[position];
            rows[position] = select_unpredictable(found == 0, pattern, found);
            let rest = pattern ^ found;
            let gap = rest.trailing_zeros() & 63;
            waiting[left] = (position + gap as usize, rest >> gap);
            // Both patterns are odd, so the gap is 0 only if the row has found its place or vanished.
            left += usize::from(gap != 0);
            dependent += usize::from(rest == 0);
        }
        waiting = &mut waiting[..left];
    }
    dependent
}

/// The test of one hash: its pattern, from `offset` in the stripe that starts at the word `first`.
#[derive(Clone, Copy)]
pub(crate) struct Equation {
    pattern: u64,
    first: u32,
    planes: u8,
    offset: u8,
}

impl Equation {
    #[inline(always)]
    pub(crate) fn prefetch(self, memory: &[u8]) {
        let (first, planes) = (self.first as usize, usize::from(self.planes));
        for word in [first, first + planes, first + 2 * planes] {
            prefetch(memory.as_ptr().wrapping_add(8 * word));
        }
    }

    /// Whether the pattern has even parity in every plane.
    #[inline(always)]
    pub(crate) fn holds(self, memory: &[u8]) -> bool {
        let Self { pattern, offset, .. } = self;
        let (first, planes) = (self.first as usize, usize::from(self.planes));
        // A pattern that starts a stripe ends with it, and the last stripe has none after it.
        let next = if offset == 0 { first } else { first + planes };
        let words: &[[u8; 8]] = memory.as_chunks().0;
        let (Some(ours), Some(nexts)) =
            (words.get(first..first + planes), words.get(next..next + planes))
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
        for (entries, planes) in [(1, 7.0), (60, 7.0), (1_400, 7.0), (9_000, 0.5), (50_000, 4.3)] {
            let mut memory = vec![0xff; 16];
            let bytes = Ribbon::bytes_for(entries as f64, planes);
            let built = Ribbon::build(entries, bytes, || 0..entries as u64, &mut memory);
            let mut header = Vec::new();
            built.write(&mut header);
            let ribbon = Ribbon::read(&mut Cursor(&header)).unwrap();
            assert_eq!((ribbon, 8 * ribbon.end()), (built, memory.len() as u64));

            assert!((0..entries as u64).all(|hash| ribbon.may_hold(&memory, hash)));
            let passed = (1..=100_000).filter(|hash| ribbon.may_hold(&memory, hash << 20)).count();
            let error = passed as f64 / 1e5 / rate(planes);
            assert!((0.8..1.25).contains(&error), "{entries} entries: {error}");
        }
    }
}
