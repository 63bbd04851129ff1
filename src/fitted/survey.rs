//! Finding the shape of a run of keys.

use super::shape::{ALPHABETS, ShapeWriter};
use crate::bits::log2;
use crate::key::digits::Digits;

/// How many columns after the shared prefix are looked at: a limit on the time alone.
const MAX_COLUMNS: usize = 512;

/// Ranks stay below 2^62, so that nothing near them overflows.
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
    /// The bits of resolution gained over reading the bytes as they are.
    pub(super) gain: f64,
}

/// Where to look, and how much may be stored.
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
    /// The tightest shape that all of `keys` fit. `first` is one of them.
    pub(super) fn shape<D: Digits>(
        &self,
        first: D,
        keys: impl Iterator<Item = D> + Clone,
    ) -> Surveyed {
        let mut shape = Surveyed { steps: Vec::new(), complete: true, gain: 0.0 };
        let mut writer = ShapeWriter::default();
        let end = self.max_len.min(self.varying + MAX_COLUMNS);
        let (mut constant_from, mut strings, mut resolved) = (self.start, 1u64, 0.0);
        let mut flush = |writer: &mut ShapeWriter, from: usize, to: usize| {
            if to - from > self.longest_literal {
                writer.skip(to - from);
                shape.complete = false;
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

/// `count` places spread evenly over `start..end`, with both of its ends.
pub(super) fn spread(
    start: usize,
    end: usize,
    count: usize,
) -> impl Iterator<Item = usize> + Clone {
    let count = count.min(end - start);
    (0..count).map(move |index| start + index * (end - start - 1) / (count - 1).max(1))
}
