//! Finding the shape of a run of keys.

use std::ops::Range;

use super::shape::{ALPHABETS, ShapeWriter, count_strings};
use crate::bits::log2;
use crate::key::digits::{Digits, Excerpt};
use crate::key::list::SortedKeys;

/// A shape costs time in every lookup, so it must gain this many bits a key, and twice its size.
const LEAST_GAIN: f64 = 2.0;

/// One key in 16 is surveyed, within these limits. The fewest tell hex from decimal digits.
const FEWEST_SAMPLED: usize = 24;
const MOST_SAMPLED: usize = 128;

/// No budget gives a cell to every string of a shape that has 2^32 of them for each key.
const DENSE_BITS: u32 = 32;

/// How many columns after the shared prefix are looked at: a limit on the time alone.
const MAX_COLUMNS: usize = 512;

/// Ranks stay below 2^62, so that not even twice one overflows.
const MAX_STRINGS: u64 = 1 << 62;

/// For each byte, the alphabets that hold it, a bit each.
const HOLDERS: [u16; 256] = {
    let mut table = [0; 256];
    let mut at = 0;
    while at < 256 * ALPHABETS.len() {
        table[at % 256] |= (ALPHABETS[at / 256].contains(at as u8) as u16) << (at / 256);
        at += 1;
    }
    table
};

pub(super) struct Surveyed {
    pub(super) steps: Vec<u8>,
    /// The shape describes every byte of the keys.
    pub(super) complete: bool,
    /// It leaves out some columns, and so holds only for the keys that it was made from.
    skips: bool,
    /// Some keys may not fit it.
    pub(super) is_sampled: bool,
    /// The bits of resolution gained over reading the bytes as they are.
    pub(super) gain: f64,
}

/// Where to look, and how much may be stored.
#[derive(Clone, Copy)]
pub(super) struct Survey {
    /// The first column of the shape.
    pub(super) start: usize,
    /// The first column in which the keys differ.
    pub(super) varying: usize,
    pub(super) max_len: usize,
    /// A run of constant columns that is longer than this is skipped, not stored.
    pub(super) longest_literal: usize,
    /// Only the columns that the piece's cells can resolve, this many bits, count as gain.
    pub(super) resolved_bits: f64,
    /// Describe a column by its least and greatest byte, where that is tighter than an alphabet.
    /// It takes three bytes a column, which only a shape for many keys repays.
    pub(super) spans: bool,
}

impl Survey {
    /// The shape for the keys of a piece, if one pays, or `is_needed` to skip their shared bytes.
    pub(super) fn for_run<K: SortedKeys + ?Sized>(
        &self,
        keys: &K,
        run: Range<usize>,
        is_needed: bool,
    ) -> Option<Surveyed> {
        let (first, count) = (keys.key(run.start), run.len());
        let pays = |shape: &Surveyed| {
            let stored_bits = 8.0 * (shape.steps.len() + 8) as f64;
            is_needed || shape.gain >= LEAST_GAIN && shape.gain * count as f64 > 2.0 * stored_bits
        };
        let indexes = spread(run.start, run.end, (count / 16).clamp(FEWEST_SAMPLED, MOST_SAMPLED));
        let sample: Vec<_> = indexes.map(|index| keys.key(index)).collect();
        let sampled = Some(self.of_sample(&sample)).filter(pays)?;
        // Only a shape that all keys fit can skip columns, or have no false positives.
        let (min_len, max_len) = keys.lengths();
        let is_dense = || {
            count_strings(&sampled.steps)
                .is_some_and(|strings| strings >> DENSE_BITS < count as u64)
        };
        if is_needed || sampled.skips || sampled.complete && min_len == max_len && is_dense() {
            return Some(self.shape(first, run.map(|index| keys.key(index)))).filter(pays);
        }
        Some(Surveyed { complete: false, is_sampled: true, ..sampled })
    }

    /// The shape of a sample, which is not empty. Where its keys differ in length, a delimiter that
    /// ends one is left out. It would widen the alphabet of its column, and nothing follows it.
    pub(super) fn of_sample<D: Digits>(&self, sample: &[D]) -> Surveyed {
        let is_one_length = sample.iter().all(|key| key.len() == sample[0].len());
        let trimmed = sample.iter().map(|&key| {
            let last =
                key.len().checked_sub(1).filter(|&last| !is_one_length && last >= self.varying);
            Excerpt::up_to(key, last.filter(|&last| !key.byte(last).is_ascii_alphanumeric()))
        });
        let trimmed: Vec<_> = trimmed.collect();
        let longest = trimmed.iter().map(|key| key.len()).max().unwrap_or(0);
        let max_len = longest.max(self.varying).min(self.max_len);
        Self { max_len, ..*self }.shape(trimmed[0], trimmed.iter().copied())
    }

    /// The tightest shape that all of `keys` fit. `first` is one of them.
    fn shape<D: Digits>(&self, first: D, keys: impl Iterator<Item = D> + Clone) -> Surveyed {
        let mut shape = Surveyed {
            steps: Vec::new(),
            complete: true,
            skips: false,
            is_sampled: false,
            gain: 0.0,
        };
        let mut writer = ShapeWriter::default();
        let end = self.max_len.min(self.varying + MAX_COLUMNS);
        let (mut constant_from, mut strings, mut resolved) = (self.start, 1u64, 0.0);
        let mut flush = |writer: &mut ShapeWriter, from: usize, to: usize| {
            if to - from > self.longest_literal {
                writer.skip(to - from);
                (shape.complete, shape.skips) = (false, true);
            } else {
                writer.literal(&(from..to).map(|at| first.byte(at)).collect::<Vec<u8>>());
            }
        };
        let (mut gain, mut column) = (0.0, self.varying);
        let (mut differing, mut holders) = ([0; 8], [0; 8]);
        while column < end {
            let lane = (column - self.varying) % 8;
            if lane == 0 {
                (differing, holders) = survey_word(first, keys.clone(), column);
            }
            let counts = column > self.varying && resolved < self.resolved_bits;
            if differing[lane] == 0 {
                gain += if counts { 8.0 } else { 0.0 };
            } else {
                let alphabet = holders[lane].trailing_zeros() as usize;
                let bytes = || keys.clone().map(|key| key.byte(column));
                let span = self.spans.then(|| bytes().min().zip(bytes().max())).flatten();
                let count = |(least, greatest): (u8, u8)| u64::from(greatest - least) + 1;
                // A sample may just miss the ends of a wide alphabet.
                let span = span.filter(|&span| 8 * count(span) <= 7 * ALPHABETS[alphabet].size());
                let size = span.map_or(ALPHABETS[alphabet].size(), count);
                match strings.checked_mul(size) {
                    Some(more) if more <= MAX_STRINGS => strings = more,
                    _ => break,
                }
                flush(&mut writer, constant_from, column);
                match span {
                    Some((least, greatest)) => writer.span(least, greatest),
                    None => writer.column(alphabet),
                }
                constant_from = column + 1;
                if counts {
                    let bits = log2(size as f32);
                    gain += f64::from(8.0 - bits);
                    resolved += f64::from(bits);
                }
            }
            column += 1;
        }
        if column == self.max_len {
            flush(&mut writer, constant_from, column);
        } else {
            shape.complete = false;
        }
        Surveyed { steps: writer.steps, gain, ..shape }
    }
}

/// For the eight columns from `at`: whether any key differs from `first`, and which alphabets
/// hold the bytes of all keys.
fn survey_word<D: Digits>(
    first: D,
    keys: impl Iterator<Item = D>,
    at: usize,
) -> ([u8; 8], [u16; 8]) {
    let reference = first.word_at(at);
    let (mut differing, mut holders) = (0, [u16::MAX; 8]);
    for key in keys {
        let word = key.word_at(at);
        differing |= word ^ reference;
        for (holders, byte) in holders.iter_mut().zip(word.to_be_bytes()) {
            *holders &= HOLDERS[usize::from(byte)];
        }
    }
    (differing.to_be_bytes(), holders)
}

/// `count` indexes spread evenly over `start..end`, with both of its ends.
pub(super) fn spread(
    start: usize,
    end: usize,
    count: usize,
) -> impl Iterator<Item = usize> + Clone {
    let count = count.min(end - start);
    (0..count).map(move |index| start + index * (end - start - 1) / (count - 1).max(1))
}
