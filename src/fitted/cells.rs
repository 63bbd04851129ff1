//! Sorted cell numbers in banked Elias-Fano form. A cell may repeat.
//!
//! A cell is a bucket number and `low_bits` more bits. A bank holds 64 buckets: first the low
//! bits of its cells, then, for each bucket, a one for each cell and a zero. A directory gives the
//! count of cells before each bank, and with it the bank's place. A lookup so touches one
//! directory entry and one or two neighbouring cache lines.
//!
//! With two low bits, the cells 1, 3 and 9 are in buckets 0, 0 and 2. Their bank is the low bits
//! `01 11 01`, and then `110 0 10`. That takes about `2 + log2(last / count)` bits a cell.

use std::ops::Range;

use crate::bits::{BitWriter, READ_BITS, mask, read};
use crate::cpu::{Cpu, prefetch, with_fast_bits};
use crate::filter::Way;

const BANK_BUCKETS: u64 = 64;

/// How many cells of a bucket are compared without a branch.
const UNROLLED: u32 = 4;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Geometry {
    /// At most [`READ_BITS`].
    pub(crate) low_bits: u8,
    /// The width of a directory entry, at most 32.
    pub(crate) count_bits: u8,
    pub(crate) buckets: u32,
}

impl Geometry {
    /// The form for `count` cells, of which the highest is `last`.
    ///
    /// Buckets hold 0.55 to 1.1 cells on average. That is within a quarter of a bit a cell of the
    /// smallest form, and keeps nearly every bucket within [`UNROLLED`].
    pub(crate) fn new(count: u64, last: u64) -> Self {
        let per_cell = (u128::from(last) + 1) * 11 / (u128::from(count.max(1)) * 10);
        let low_bits = per_cell.max(1).ilog2().min(READ_BITS);
        Self {
            low_bits: low_bits as u8,
            count_bits: (64 - count.leading_zeros()) as u8,
            buckets: (last >> low_bits) as u32 + 1,
        }
    }

    #[inline(always)]
    fn banks(self) -> u64 {
        u64::from(self.buckets).div_ceil(BANK_BUCKETS)
    }

    #[inline(always)]
    fn directory_bytes(self) -> u64 {
        ((self.banks() + 1) * u64::from(self.count_bits)).div_ceil(8)
    }

    /// The size of `count` cells in this form.
    pub(crate) fn bytes(self, count: u64) -> u64 {
        let banks = count * (u64::from(self.low_bits) + 1) + u64::from(self.buckets);
        self.directory_bytes() + banks.div_ceil(8)
    }

    /// Appends `cells`, which ascend.
    pub(crate) fn write(self, mut cells: &[u64], out: &mut Vec<u8>) {
        debug_assert!(cells.is_sorted());
        debug_assert!(cells.last().is_none_or(|last| last >> self.low_bits < self.buckets.into()));
        let (start, mut directory, all) = (out.len(), Vec::new(), cells.len());
        out.reserve(self.bytes(all as u64) as usize);
        out.resize(start + self.directory_bytes() as usize, 0);
        let (mut counts, mut banks) = (BitWriter::new(&mut directory), BitWriter::new(out));
        counts.push(0, self.count_bits.into());
        with_fast_bits(
            #[inline(always)]
            || {
                for number in 0..self.banks() {
                    let within = |cell: &&u64| (**cell >> self.low_bits) / BANK_BUCKETS == number;
                    let bank;
                    (bank, cells) = cells.split_at(cells.iter().take_while(within).count());
                    self.write_bank(number, bank, &mut banks);
                    counts.push((all - cells.len()) as u64, self.count_bits.into());
                }
            },
        );
        counts.finish();
        banks.finish();
        out[start..][..directory.len()].copy_from_slice(&directory);
    }

    /// `None` if the numbers break the limits above.
    #[inline(always)]
    pub(crate) fn checked(self) -> Option<Self> {
        (u32::from(self.low_bits) <= READ_BITS && self.count_bits <= 32).then_some(self)
    }

    #[inline(always)]
    fn write_bank(self, number: u64, cells: &[u64], out: &mut BitWriter<'_>) {
        let low_bits = u32::from(self.low_bits);
        for cell in cells {
            out.push(cell & mask(low_bits), low_bits);
        }
        let mut bucket = number * BANK_BUCKETS;
        let end = u64::from(self.buckets).min(bucket + BANK_BUCKETS);
        for cell in cells {
            let skipped = ((cell >> low_bits) - bucket) as u32;
            bucket = cell >> low_bits;
            if skipped < 63 {
                out.push(1 << skipped, skipped + 1);
            } else {
                out.push_zeros(skipped);
                out.push(1, 1);
            }
        }
        out.push_zeros((end - bucket) as u32);
    }
}

/// The question whether a stored set has a cell in `first..=last`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Probe<'a> {
    pub(crate) geometry: Geometry,
    /// From the directory on.
    pub(crate) bytes: &'a [u8],
    pub(crate) first: u64,
    pub(crate) last: u64,
}

/// Where a bank lies, in bits.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bank {
    /// How many cells come before it, and how many it has.
    before: u64,
    count: u64,
    lows: u64,
    buckets: u64,
}

/// The length of the run of ones that starts at bit `at`.
#[cold]
fn ones_from(bytes: &[u8], at: u64) -> u64 {
    let run = |count: u64| u64::from(read(bytes, at + count).trailing_ones().min(READ_BITS));
    let whole = (0..).step_by(READ_BITS as usize).find(|&count| run(count) < READ_BITS.into());
    whole.map_or(0, |count| count + run(count))
}

/// One bucket, found within its bank.
struct Bucket {
    number: u64,
    bank: Bank,
    /// Its cells, counted from the bank's first.
    cells: Range<u64>,
}

impl Probe<'_> {
    #[inline(always)]
    fn bucket(&self, cell: u64) -> u64 {
        cell >> self.geometry.low_bits
    }

    /// Whether the question starts past the last bucket. If so, nothing else may be asked.
    #[inline(always)]
    pub(crate) fn is_past_the_end(&self) -> bool {
        self.bucket(self.first) >= self.geometry.buckets.into()
    }

    #[inline(always)]
    fn cells_before(&self, bank: u64) -> u64 {
        let width = self.geometry.count_bits;
        read(self.bytes, bank * u64::from(width)) & mask(width.into())
    }

    #[inline(always)]
    fn bank_of(&self, cell: u64) -> Bank {
        self.bank(self.bucket(cell) / BANK_BUCKETS)
    }

    #[inline(always)]
    fn bank(&self, number: u64) -> Bank {
        let low_bits = u64::from(self.geometry.low_bits);
        let width = u32::from(self.geometry.count_bits);
        let entries = read(self.bytes, number * u64::from(width));
        let before = entries & mask(width);
        let after = match 2 * width <= READ_BITS {
            true => entries >> width & mask(width),
            false => self.cells_before(number + 1),
        };
        let start = 8 * self.geometry.directory_bytes() + BANK_BUCKETS * number + before;
        Bank {
            before,
            count: after.wrapping_sub(before),
            lows: start + before * low_bits,
            buckets: start + after * low_bits,
        }
    }

    #[inline(always)]
    fn prefetch(&self, position: u64) {
        prefetch(self.bytes.as_ptr().wrapping_add((position / 8) as usize));
    }

    #[inline(always)]
    pub(crate) fn prefetch_directory(&self) {
        self.prefetch(self.bucket(self.first) / BANK_BUCKETS * u64::from(self.geometry.count_bits));
    }

    /// Reads the directory, and starts loading both parts of the bank.
    #[inline(always)]
    pub(crate) fn open(&self) -> Bank {
        let bank = self.bank_of(self.first);
        let within = self.bucket(self.first) % BANK_BUCKETS;
        let extent = bank.buckets.wrapping_sub(bank.lows);
        self.prefetch(bank.lows.wrapping_add(extent.wrapping_mul(within) / BANK_BUCKETS));
        self.prefetch(bank.buckets + 128);
        self.prefetch(bank.buckets);
        bank
    }

    /// About how many cells come before `first`, by the directory alone.
    #[cfg(feature = "plugin")]
    #[inline(always)]
    pub(crate) fn likely_place(&self, bank: Bank) -> u64 {
        let within = self.bucket(self.first) % BANK_BUCKETS;
        bank.before + bank.count.wrapping_mul(within) / BANK_BUCKETS
    }

    #[inline(always)]
    pub(crate) fn test<C: Cpu>(&self, cpu: C, bank: Bank) -> bool {
        let low_bits = u32::from(self.geometry.low_bits);
        let within = (self.bucket(self.first) % BANK_BUCKETS) as u32;

        // A bucket starts after a zero; the first is given one of its own.
        let zeros = |at: u32| !read(self.bytes, bank.buckets + u64::from(at)) & mask(READ_BITS);
        let words = [zeros(0) << 1 | 1, zeros(READ_BITS) << 1, zeros(2 * READ_BITS) << 1];
        let in_one = words[0].count_ones();
        let in_two = in_one + words[1].count_ones();
        let which = usize::from(within >= in_one) + usize::from(within >= in_two);
        let (word, rank) = (words[which], within - [0, in_one, in_two][which]);
        if rank >= word.count_ones() || self.bucket(self.first ^ self.last) != 0 {
            return self.test_by_rank(cpu);
        }
        let start = u64::from(which as u32 * READ_BITS + cpu.select(word, rank));
        let count = read(self.bytes, bank.buckets + start).trailing_ones();
        if count > UNROLLED {
            return self.test_by_rank(cpu);
        }

        let lows = bank.lows + (start - u64::from(within)) * u64::from(low_bits);
        let (first, width) = (self.first & mask(low_bits), self.last.wrapping_sub(self.first));
        let (packed, mut hits) = (read(self.bytes, lows), 0);
        for index in 0..UNROLLED {
            let low = match UNROLLED * low_bits <= READ_BITS {
                true => packed >> (index * low_bits),
                false => read(self.bytes, lows + u64::from(index * low_bits)),
            };
            hits |= u32::from((low & mask(low_bits)).wrapping_sub(first) <= width) << index;
        }
        u64::from(hits) & mask(count) != 0
    }

    #[inline(always)]
    fn test_by_rank<C: Cpu>(&self, cpu: C) -> bool {
        let places = self.places(cpu);
        places.start != places.end
            || self.last == u64::MAX && self.bucket(u64::MAX) < self.geometry.buckets.into()
    }

    /// The places of the stored cells from `first` to `last`, in the order of all.
    #[inline(always)]
    pub(crate) fn places<C: Cpu>(&self, cpu: C) -> Range<u64> {
        let end = self.last.saturating_add(1);
        let Some(bucket) = self.find(cpu, self.first) else {
            return self.count()..self.count();
        };
        let before = bucket.bank.before;
        if self.bucket(end) == bucket.number {
            let Range { start, end } = self.cells_between(&bucket, self.first, end);
            return before + start..before + end;
        }
        let start = before + self.cells_below(&bucket, self.first);
        match self.find(cpu, end) {
            Some(bucket) => start..bucket.bank.before + self.cells_below(&bucket, end),
            None => start..self.count(),
        }
    }

    /// The places of one cell in the same set, unless it is not stored.
    #[inline(always)]
    pub(crate) fn places_of<C: Cpu>(&self, cpu: C, cell: u64) -> Option<Range<u64>> {
        let places = Self { first: cell, last: cell, ..*self }.places(cpu);
        (!places.is_empty() || cell == u64::MAX).then_some(places)
    }

    /// The lowest stored cell from `first` on; or going down, the highest up to `last`.
    #[inline(always)]
    pub(crate) fn nearest<C: Cpu>(&self, cpu: C, way: Way) -> Option<u64> {
        let from = if way == Way::Up { Some(self.first) } else { self.last.checked_add(1) };
        let Some((from, bucket)) = from.and_then(|from| Some((from, self.find(cpu, from)?))) else {
            return if way == Way::Up {
                None
            } else {
                self.cell_at(cpu, self.count().checked_sub(1)?)
            };
        };
        let (Bucket { number, bank, .. }, below) = (&bucket, self.cells_below(&bucket, from));

        // The wanted cell is the next one among the bits of the buckets, and each zero on the way to
        // it ends a bucket.
        let at = bank.buckets + number % BANK_BUCKETS + below;
        if way == Way::Up {
            let zeros = read(self.bytes, at).trailing_zeros();
            if below < bank.count && zeros < READ_BITS {
                return Some(self.cell(number + u64::from(zeros), bank, below));
            }
            self.cell_at(cpu, bank.before + below)
        } else {
            let span = at.min(READ_BITS.into());
            let zeros = (read(self.bytes, at - span) << 1 << (63 - span)).leading_zeros();
            if below > 0 && zeros < READ_BITS {
                return Some(self.cell(number.checked_sub(zeros.into())?, bank, below - 1));
            }
            self.cell_at(cpu, (bank.before + below).checked_sub(1)?)
        }
    }

    #[inline(always)]
    fn count(&self) -> u64 {
        self.cells_before(self.geometry.banks())
    }

    /// The low bits of the cell at `index` in a bank.
    #[inline(always)]
    fn low(&self, bank: &Bank, index: u64) -> u64 {
        let low_bits = u32::from(self.geometry.low_bits);
        read(self.bytes, bank.lows + index * u64::from(low_bits)) & mask(low_bits)
    }

    #[inline(always)]
    fn cell(&self, bucket: u64, bank: &Bank, index: u64) -> u64 {
        bucket << self.geometry.low_bits | self.low(bank, index)
    }

    /// The cell at `place` in the order of all, by a search of the directory.
    #[cold]
    fn cell_at<C: Cpu>(self, cpu: C, place: u64) -> Option<u64> {
        let (mut number, mut end) = (0, self.geometry.banks());
        while number < end {
            let middle = number.midpoint(end);
            if self.cells_before(middle + 1) <= place { number = middle + 1 } else { end = middle }
        }
        let bank = (number < self.geometry.banks()).then(|| self.bank(number))?;
        let index = place.checked_sub(bank.before)?;
        let (mut at, mut left) = (0, index);
        while bank.buckets + at < 8 * self.bytes.len() as u64 {
            let ones = read(self.bytes, bank.buckets + at) & mask(READ_BITS);
            if left < ones.count_ones().into() {
                let within = at + u64::from(cpu.select(ones, left as u32)) - index;
                return Some(self.cell(number * BANK_BUCKETS + within, &bank, index));
            }
            (at, left) = (at + u64::from(READ_BITS), left - u64::from(ones.count_ones()));
        }
        None
    }

    /// The bucket of `cell`, unless that is past the last. Bits past the end of the bytes are
    /// zeros, so both loops end whatever the bytes hold.
    #[inline(always)]
    fn find<C: Cpu>(&self, cpu: C, cell: u64) -> Option<Bucket> {
        let number = Some(self.bucket(cell)).filter(|&at| at < self.geometry.buckets.into())?;
        let (bank, within) = (self.bank(number / BANK_BUCKETS), number % BANK_BUCKETS);

        // A bucket starts after the zeros that end those before it.
        let (mut at, mut left) = (bank.buckets, within as u32);
        while left > 0 {
            let zeros = !read(self.bytes, at) & mask(READ_BITS);
            if left <= zeros.count_ones() {
                at += u64::from(cpu.select(zeros, left - 1)) + 1;
                break;
            }
            (at, left) = (at + u64::from(READ_BITS), left - zeros.count_ones());
        }
        let (first, mut count) =
            (at - bank.buckets - within, read(self.bytes, at).trailing_ones().into());
        if count >= READ_BITS.into() {
            count = ones_from(self.bytes, at);
        }
        Some(Bucket { number, bank, cells: first..first + count })
    }

    /// The cells of the bank from `first` up to `end`, which are both in `bucket`.
    #[inline(always)]
    fn cells_between(&self, bucket: &Bucket, first: u64, end: u64) -> Range<u64> {
        let (low_bits, start) = (u32::from(self.geometry.low_bits), bucket.cells.start);
        let count = bucket.cells.end - start;
        if count * u64::from(low_bits) > READ_BITS.into() || count > READ_BITS.into() {
            return self.cells_below(bucket, first)..self.cells_below(bucket, end);
        }
        // The low bits of the usual bucket come in one read.
        let mut lows = read(self.bytes, bucket.bank.lows + start * u64::from(low_bits));
        let (first, end, mut found) = (first & mask(low_bits), end & mask(low_bits), start..start);
        while found.end < bucket.cells.end && lows & mask(low_bits) < end {
            found.start += u64::from(lows & mask(low_bits) < first);
            (found.end, lows) = (found.end + 1, lows >> low_bits);
        }
        found
    }

    /// How many cells of the bank are below `cell`, which is in `bucket`.
    #[inline(always)]
    fn cells_below(&self, bucket: &Bucket, cell: u64) -> u64 {
        let (Range { mut start, mut end }, wanted) =
            (bucket.cells.clone(), cell & mask(self.geometry.low_bits.into()));
        while start < end {
            let middle = start + (end - start) / 2;
            if self.low(&bucket.bank, middle) < wanted { start = middle + 1 } else { end = middle }
        }
        start
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;
    use crate::cpu::{Portable, Task, dispatch};

    impl Task for Probe<'_> {
        type Output = (bool, Option<u64>, Option<u64>);

        fn run<C: Cpu>(self, cpu: C) -> Self::Output {
            let any = !self.is_past_the_end() && self.test(cpu, self.open());
            (any, self.nearest(cpu, Way::Up), self.nearest(cpu, Way::Down))
        }
    }

    #[test]
    fn both_kernels_answer_exactly_as_a_set_does() {
        let mut rng = SmallRng::seed_from_u64(2);
        for round in 0..300 {
            let (count, bits) = (rng.random_range(1..900), rng.random_range(1..64));
            let skew = if round % 2 == 0 { 1 } else { bits };
            let set: BTreeSet<u64> = (0..count)
                .map(|_| (rng.random::<u64>() & mask(bits)) >> rng.random_range(0..skew))
                .collect();
            let cells: Vec<u64> = set.iter().copied().collect();
            let geometry = Geometry::new(cells.len() as u64, cells[cells.len() - 1]);
            let mut bytes = Vec::new();
            geometry.write(&cells, &mut bytes);
            assert_eq!(bytes.len() as u64, geometry.bytes(cells.len() as u64));
            for &cell in &cells {
                let mut spread = || rng.random::<u64>() >> rng.random_range(64 - bits..64) >> 1;
                let first = cell.saturating_add(spread()).saturating_sub(spread());
                let last = first.saturating_add(spread());
                let probe = Probe { geometry, bytes: &bytes, first, last };
                let expected = (
                    set.range(first..=last).next().is_some(),
                    set.range(first..).next().copied(),
                    set.range(..=last).next_back().copied(),
                );
                let places =
                    [first, last.saturating_add(1)].map(|cell| set.range(..cell).count() as u64);
                assert_eq!(probe.places(Portable), places[0]..places[1], "round {round}");
                assert_eq!(probe.run(Portable), expected, "round {round}");
                assert_eq!(dispatch(probe), expected, "round {round}");
            }
        }
    }
}
