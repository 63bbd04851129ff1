//! The shape of a piece's keys: which bytes each column can hold.
//!
//! Padding, decimal digits and the like leave most byte values unused. Counting only the strings
//! that fit the shape removes that empty space and keeps the order.

use std::cmp::Ordering;

use crate::MAX_KEY_LEN;
use crate::filter::bits::{Cursor, put_varint};
use crate::key::digits::Digits;

/// A set of bytes, as two runs that are each a first byte and a count.
#[derive(Clone, Copy)]
pub(crate) struct Alphabet([(u8, u16); 2]);

/// In ascending order of size. The indices are stored.
pub(crate) const ALPHABETS: [Alphabet; 14] = [
    Alphabet([(0, 0), (b'0', 10)]),
    Alphabet([(0, 1), (b'0', 10)]),
    Alphabet([(b'0', 10), (b'a', 6)]),
    Alphabet([(b'0', 10), (b'A', 6)]),
    Alphabet([(0, 0), (0, 16)]),
    Alphabet([(0, 1), (b'a', 26)]),
    Alphabet([(0, 1), (b'A', 26)]),
    Alphabet([(b'0', 10), (b'a', 26)]),
    Alphabet([(b'0', 10), (b'A', 26)]),
    Alphabet([(0, 0), (0, 64)]),
    Alphabet([(0, 1), (b' ', 95)]),
    Alphabet([(0, 0), (0, 128)]),
    Alphabet([(0, 0), (128, 128)]),
    Alphabet([(0, 0), (0, 256)]),
];

impl Alphabet {
    #[inline(always)]
    pub(crate) const fn size(self) -> u64 {
        (self.0[0].1 + self.0[1].1) as u64
    }

    #[inline(always)]
    pub(crate) const fn contains(self, byte: u8) -> bool {
        let [(first, first_count), (second, second_count)] = self.0;
        ((byte.wrapping_sub(first) as u16) < first_count)
            | ((byte.wrapping_sub(second) as u16) < second_count)
    }

    /// How many members are below `byte`.
    #[inline(always)]
    fn below(self, byte: u8) -> u64 {
        self.0
            .iter()
            .map(|&(first, count)| u64::from(count.min(byte.saturating_sub(first).into())))
            .sum()
    }
}

const LITERAL: u8 = 0;
const SKIP: u8 = 1;
const FIRST_ALPHABET: u8 = 2;
const LONGEST_RUN: usize = 16;

/// Builds the stored form of a shape, column by column.
#[derive(Default)]
pub(crate) struct ShapeWriter {
    pub(crate) steps: Vec<u8>,
    /// Where the last step is, if it is a run of columns that can grow.
    run: Option<usize>,
}

impl ShapeWriter {
    /// Columns in which all keys have these bytes.
    pub(crate) fn literal(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(LONGEST_RUN) {
            self.steps.push(LITERAL << 4 | (chunk.len() - 1) as u8);
            self.steps.extend_from_slice(chunk);
            self.run = None;
        }
    }

    /// Columns in which all keys agree, on bytes too many to store.
    pub(crate) fn skip(&mut self, len: usize) {
        self.steps.push(SKIP << 4);
        put_varint(&mut self.steps, len as u64);
        self.run = None;
    }

    /// One column that holds bytes of `ALPHABETS[alphabet]`.
    pub(crate) fn column(&mut self, alphabet: usize) {
        let kind = FIRST_ALPHABET + alphabet as u8;
        match self.run.map(|at| &mut self.steps[at]) {
            Some(step) if *step >> 4 == kind && usize::from(*step & 15) + 1 < LONGEST_RUN => {
                *step += 1
            }
            _ => {
                self.run = Some(self.steps.len());
                self.steps.push(kind << 4);
            }
        }
    }
}

/// How many strings of a shape lie below `key`; with `inclusive`, the one that `key` starts with
/// counts too. The shape's first column is byte `at`.
///
/// `agreed` is the number of bytes that both ends of the query share. Skipped columns within it
/// can be passed: either they hold the right bytes, or the range holds no key of the piece.
#[inline]
pub(crate) fn rank<D: Digits>(
    steps: &[u8],
    mut at: usize,
    key: D,
    agreed: usize,
    inclusive: bool,
) -> Option<u64> {
    let mut steps = Cursor(steps);
    let (mut rank, mut fits) = (0u64, true);
    while let Some(step) = steps.byte() {
        let mut len = usize::from(step & 15) + 1;
        match step >> 4 {
            LITERAL => {
                let order = key.compare_at(at, steps.take(len)?);
                rank = rank.wrapping_add((fits && order == Ordering::Greater).into());
                fits &= order == Ordering::Equal;
            }
            SKIP => {
                len = steps.size(MAX_KEY_LEN)?;
                if fits && agreed < at + len {
                    rank = rank.wrapping_add(inclusive.into());
                    fits = false;
                }
            }
            kind => {
                let alphabet = ALPHABETS[usize::from(kind - FIRST_ALPHABET)];
                let mut window = 0;
                for column in 0..len {
                    window = if column % 8 == 0 { key.window(at + column) } else { window << 8 };
                    let byte = (window >> 56) as u8;
                    let below = if fits { alphabet.below(byte) } else { 0 };
                    rank = rank.wrapping_mul(alphabet.size()).wrapping_add(below);
                    fits &= alphabet.contains(byte);
                }
            }
        }
        at = at.checked_add(len)?;
    }
    Some(rank.wrapping_add((fits && inclusive).into()))
}
