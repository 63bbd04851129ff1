//! The shape of some keys: which bytes each column can hold.
//!
//! Padding, decimal digits and the like leave most byte values unused. Counting only the strings
//! that fit the shape removes that empty space and keeps the order. With the shape
//! "a digit, `-`, a digit", the key `4-2` has the rank 42, where its bytes would give 3,419,442.

use std::cmp::Ordering;

use crate::MAX_KEY_LEN;
use crate::filter::Way;
use crate::filter::bits::{Cursor, put_varint};
use crate::key::digits::{Digits, pass_prefix};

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

    /// The member that `rank` others are below.
    fn member(self, rank: u64) -> u8 {
        let [(first, count), (second, _)] = self.0;
        match rank.checked_sub(count.into()) {
            Some(rank) => second.wrapping_add(rank as u8),
            None => first.wrapping_add(rank as u8),
        }
    }
}

const LITERAL: u8 = 0;
const SKIP: u8 = 1;
const FIRST_ALPHABET: u8 = 2;
/// A whole first byte, which version 1 left unused.
const SPAN: u8 = SKIP << 4 | 1;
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

    /// One column that holds bytes from `least` to `greatest`.
    pub(crate) fn span(&mut self, least: u8, greatest: u8) {
        self.steps.extend([SPAN, least, greatest - least]);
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

enum Step<'a> {
    Literal(&'a [u8]),
    Skip(usize),
    Columns(Alphabet, usize),
}

impl<'a> Step<'a> {
    /// `None` if the bytes run out within the step.
    #[inline(always)]
    fn read(first: u8, rest: &mut Cursor<'a>) -> Option<Self> {
        let len = usize::from(first & 15) + 1;
        Some(match first >> 4 {
            LITERAL => Self::Literal(rest.take(len)?),
            _ if first == SPAN => {
                let [least, above] = rest.array()?;
                Self::Columns(Alphabet([(0, 0), (least, u16::from(above) + 1)]), 1)
            }
            SKIP => Self::Skip(rest.size(MAX_KEY_LEN)?),
            kind => Self::Columns(ALPHABETS[usize::from(kind - FIRST_ALPHABET)], len),
        })
    }
}

/// A key's place among the strings of a shape.
#[derive(Clone, Copy)]
pub(crate) struct Rank {
    /// How many strings are below it.
    pub(crate) below: u64,
    /// Whether it starts with the next one.
    pub(crate) fits: bool,
}

impl Rank {
    /// How many strings are below the key, or start it.
    #[inline(always)]
    pub(crate) fn through(self) -> u64 {
        self.below.wrapping_add(self.fits.into())
    }
}

/// The rank of `key` in a shape whose first column is byte `at`.
///
/// `agreed` is the number of bytes that both ends of the query share. Skipped columns within it can
/// be passed: either they hold the right bytes, or the range holds none of the keys. Others hide the
/// order, and the rank then errs upwards if `upper`, and downwards if not.
#[inline]
pub(crate) fn rank<D: Digits>(
    steps: &[u8],
    mut at: usize,
    key: D,
    agreed: usize,
    upper: bool,
) -> Option<Rank> {
    let mut steps = Cursor(steps);
    let (mut below, mut fits) = (0u64, true);
    while let Some(first) = steps.byte() {
        let len = match Step::read(first, &mut steps)? {
            Step::Literal(bytes) => {
                let order = key.compare_at(at, bytes);
                below = below.wrapping_add((fits && order == Ordering::Greater).into());
                fits &= order == Ordering::Equal;
                bytes.len()
            }
            Step::Skip(len) => {
                if fits && agreed < at + len {
                    below = below.wrapping_add(upper.into());
                    fits = false;
                }
                len
            }
            Step::Columns(alphabet, len) => {
                let mut window = 0;
                for column in 0..len {
                    window = if column % 8 == 0 { key.window(at + column) } else { window << 8 };
                    let byte = (window >> 56) as u8;
                    let digit = if fits { alphabet.below(byte) } else { 0 };
                    below = below.wrapping_mul(alphabet.size()).wrapping_add(digit);
                    fits &= alphabet.contains(byte);
                }
                len
            }
        };
        at = at.checked_add(len)?;
    }
    Some(Rank { below, fits })
}

/// `out` holds the bytes before the shape's first column. This makes it a string that divides
/// the keys with those bytes: the ones of a rank under `rank` are below it, and the others not.
///
/// Where skipped columns hide the exact place, it errs towards the start of a walk along `way`.
/// `None` if no string will do.
pub(crate) fn divide(steps: &[u8], rank: u64, way: Way, out: &mut Vec<u8>) -> Option<()> {
    let Some(mut left) = rank.checked_sub(1) else { return Some(()) };
    let (mut rest, mut weight) = (Cursor(steps), 1u64);
    while let Some(first) = rest.byte() {
        if let Step::Columns(alphabet, len) = Step::read(first, &mut rest)? {
            weight = weight.checked_mul(alphabet.size().checked_pow(len as u32)?)?;
        }
    }
    let mut rest = Cursor(if left < weight { steps } else { &[] });
    while let Some(first) = rest.byte() {
        match Step::read(first, &mut rest)? {
            Step::Literal(bytes) => out.extend_from_slice(bytes),
            Step::Skip(_) if way == Way::Up => return Some(()),
            Step::Skip(_) => break,
            Step::Columns(alphabet, len) => {
                for _ in 0..len {
                    weight /= alphabet.size();
                    out.push(alphabet.member(left / weight));
                    left %= weight;
                }
            }
        }
    }
    pass_prefix(out).then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_count_strings_and_dividers_part_them() {
        let mut shape = ShapeWriter::default();
        shape.column(1);
        shape.literal(b"-");
        shape.span(b'a', b'c');
        let digits = || std::iter::once(0).chain(b'0'..=b'9');
        let strings: Vec<[u8; 3]> =
            digits().flat_map(|digit| (b'a'..=b'c').map(move |last| [digit, b'-', last])).collect();
        let bytes = [0, b'-', b'.', b'0', b'7', b'a', b'c', b'd', 0xff];
        for key in
            bytes.iter().flat_map(|&a| bytes.iter().flat_map(move |&b| bytes.map(|c| [a, b, c])))
        {
            let found = rank(&shape.steps, 0, &key[..], 0, false).unwrap();
            assert_eq!(found.below, strings.partition_point(|string| string < &key) as u64);
            assert_eq!(found.fits, strings.contains(&key));
            for place in 0..=strings.len() as u64 {
                let mut divider = Vec::new();
                divide(&shape.steps, place, Way::Up, &mut divider).unwrap();
                assert_eq!(key[..] < divider[..], found.below < place);
            }
        }
    }
}
