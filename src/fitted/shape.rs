//! The shape of some keys: which bytes each column can hold.
//!
//! Padding, decimal digits and the like leave most byte values unused. Counting only the strings
//! that fit the shape removes that empty space and keeps the order. With the shape
//! "a digit, `-`, a digit", the key `4-2` has the rank 42, where its bytes would give 3,419,442.

use crate::MAX_KEY_LEN;
use crate::bits::{Cursor, divide_up, put_varint};
use crate::filter::Way;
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
    const fn below(self, byte: u8) -> u16 {
        let [(first, first_count), (second, second_count)] = self.0;
        let (past_first, past_second) =
            (byte.saturating_sub(first) as u16, byte.saturating_sub(second) as u16);
        (if past_first < first_count { past_first } else { first_count })
            + (if past_second < second_count { past_second } else { second_count })
    }
}

/// Marks a byte that is not in an alphabet.
const MISFIT: u16 = 1 << 15;

/// An alphabet, worked out for lookups.
struct Table {
    alphabet: Alphabet,
    /// In ascending order.
    members: [u8; 256],
    /// For each byte, how many members are below it, and [`MISFIT`] if it is none.
    digits: [u16; 256],
    /// The count of strings of each length, or 0 where that overflows.
    strings: [u64; LONGEST_RUN + 1],
}

static TABLES: [Table; ALPHABETS.len()] = {
    const BLANK: Table = Table {
        alphabet: ALPHABETS[0],
        members: [0; 256],
        digits: [0; 256],
        strings: [1; LONGEST_RUN + 1],
    };
    let (mut tables, mut at) = ([BLANK; ALPHABETS.len()], 0);
    while at < 256 * ALPHABETS.len() {
        let (table, alphabet, byte) = (&mut tables[at / 256], ALPHABETS[at / 256], at % 256);
        (table.alphabet, table.digits[byte]) = (alphabet, alphabet.below(byte as u8));
        if alphabet.contains(byte as u8) {
            table.members[table.digits[byte] as usize] = byte as u8;
        } else {
            table.digits[byte] |= MISFIT;
        }
        if byte <= LONGEST_RUN {
            table.strings[byte] = match alphabet.size().checked_pow(byte as u32) {
                Some(count) => count,
                None => 0,
            };
        }
        at += 1;
    }
    tables
};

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
    /// One column, whose bytes are `count` in a row from `least`.
    Span {
        least: u8,
        count: u64,
    },
    Columns(&'static Table, usize),
}

impl<'a> Step<'a> {
    /// `None` if the bytes run out within the step.
    #[inline(always)]
    fn read(first: u8, rest: &mut Cursor<'a>) -> Option<Self> {
        let len = usize::from(first & 15) + 1;
        Some(match first >> 4 {
            LITERAL => Self::Literal(rest.take(len)?),
            SKIP if first == SPAN => {
                let [least, above] = rest.array()?;
                Self::Span { least, count: u64::from(above) + 1 }
            }
            SKIP => Self::Skip(rest.size(MAX_KEY_LEN)?),
            kind => Self::Columns(&TABLES[usize::from(kind - FIRST_ALPHABET)], len),
        })
    }
}

/// How many strings the steps describe. `None` if they are damaged.
#[inline(always)]
pub(crate) fn count_strings(steps: &[u8]) -> Option<u64> {
    let (mut steps, mut strings) = (Cursor(steps), 1u64);
    while let Some(first) = steps.byte() {
        strings = match Step::read(first, &mut steps)? {
            Step::Span { count, .. } => strings.checked_mul(count)?,
            Step::Columns(table, len) => strings.checked_mul(table.strings[len])?,
            Step::Literal(_) | Step::Skip(_) => strings,
        };
    }
    (strings > 0).then_some(strings)
}

/// Whether ranks and dividers agree on the order of all strings: no step skips columns, or spans
/// more bytes than there are.
pub(crate) fn keeps_order(steps: &[u8]) -> bool {
    let mut steps = Cursor(steps);
    std::iter::from_fn(|| Step::read(steps.byte()?, &mut steps)).all(|step| match step {
        Step::Skip(_) => false,
        Step::Span { least, count } => u64::from(least) + count <= 256,
        Step::Literal(_) | Step::Columns(..) => true,
    })
}

/// Gives `column` the least byte and the size of each column in turn, for as long as each holds one
/// run of bytes. Whether all do.
pub(crate) fn plain_columns(steps: &[u8], mut column: impl FnMut(u8, u16)) -> bool {
    let mut steps = Cursor(steps);
    while let Some(first) = steps.byte() {
        match Step::read(first, &mut steps) {
            Some(Step::Literal(bytes)) => bytes.iter().for_each(|&byte| column(byte, 1)),
            Some(Step::Span { least, count }) => {
                column(least, count as u16);
            }
            Some(Step::Columns(
                &Table { alphabet: Alphabet([(_, 0), (least, size)]), .. },
                len,
            )) => {
                (0..len).for_each(|_| column(least, size));
            }
            _ => return false,
        }
    }
    true
}

/// A string's place among those of a shape, as a fraction of 2^64. Multiplying that by a column's
/// size moves the column's digit into the high word, so one division serves all columns.
pub(crate) struct Place(u64);

impl Place {
    /// `rank` is below `strings`.
    #[inline(always)]
    pub(crate) fn new(rank: u64, strings: u64) -> Self {
        Self(divide_up(u128::from(rank) << 64, strings) as u64)
    }

    #[inline(always)]
    pub(crate) fn next_digit(&mut self, size: u64) -> u8 {
        let product = u128::from(self.0) * u128::from(size);
        self.0 = product as u64;
        (product >> 64) as u8
    }
}

/// A key's place among the strings of a shape.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Rank {
    /// How many strings are below it.
    pub(crate) below: u64,
    /// Whether it starts with the next one.
    pub(crate) fits: bool,
    /// Every key that starts with so many of its bytes has this rank. It is [`HIDDEN`] where
    /// skipped columns made the rank err.
    pub(crate) decided_by: usize,
}

pub(crate) const HIDDEN: usize = usize::MAX;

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
#[inline(always)]
pub(crate) fn rank<D: Digits>(
    steps: &[u8],
    at: usize,
    key: &D,
    agreed: usize,
    upper: bool,
) -> Option<Rank> {
    key.with_bytes(
        #[inline(always)]
        |spelled| {
            Reader { spelled, padded: &|at| key.word_at(at) }.rank(Cursor(steps), at, agreed, upper)
        },
    )
}

/// A key that is being read column by column.
struct Reader<'a> {
    spelled: &'a [u8],
    /// Eight bytes of the key with its padding.
    padded: &'a dyn Fn(usize) -> u64,
}

impl Reader<'_> {
    /// The next `len` columns, at most [`LONGEST_RUN`]. Where they run into the padding, they are
    /// put together in `spare`.
    #[inline(always)]
    fn run<'a>(&'a self, at: usize, len: usize, spare: &'a mut [u8; LONGEST_RUN]) -> &'a [u8] {
        match self.spelled.get(at..at + len) {
            Some(run) => run,
            None => &self.pad(at, len, spare)[..len],
        }
    }

    #[cold]
    fn pad<'a>(
        &self,
        at: usize,
        len: usize,
        spare: &'a mut [u8; LONGEST_RUN],
    ) -> &'a [u8; LONGEST_RUN] {
        let low = if len > 8 { (self.padded)(at + 8) } else { 0 };
        *spare = (u128::from((self.padded)(at)) << 64 | u128::from(low)).to_be_bytes();
        spare
    }

    #[inline(never)]
    fn rank(
        &self,
        mut steps: Cursor<'_>,
        mut at: usize,
        agreed: usize,
        upper: bool,
    ) -> Option<Rank> {
        let (mut below, spare) = (0u64, &mut [0; LONGEST_RUN]);
        // Once the key parts from the shape, each string that is below it so far is so with any ending.
        let (below, decided_by) = 'parts: loop {
            let Some(first) = steps.byte() else {
                return Some(Rank { below, fits: true, decided_by: at });
            };
            match Step::read(first, &mut steps)? {
                Step::Literal(bytes) => {
                    let run = self.run(at, bytes.len(), spare);
                    if let Some(place) = run.iter().zip(bytes).position(|(a, b)| a != b) {
                        break (
                            below.wrapping_add((run[place] > bytes[place]).into()),
                            at + place + 1,
                        );
                    }
                    at += bytes.len();
                }
                Step::Skip(len) if agreed < at + len => {
                    break (below.wrapping_add(upper.into()), HIDDEN);
                }
                Step::Skip(len) => at += len,
                Step::Span { least, count } => {
                    let found = self.run(at, 1, spare)[0];
                    let digit = u64::from(found.saturating_sub(least)).min(count);
                    (below, at) = (below.wrapping_mul(count).wrapping_add(digit), at + 1);
                    if found < least || digit == count {
                        break (below, at);
                    }
                }
                Step::Columns(table, len) => {
                    for (place, &byte) in self.run(at, len, spare).iter().enumerate() {
                        let digit = table.digits[usize::from(byte)];
                        below = below.wrapping_mul(table.strings[1]).wrapping_add(digit.into());
                        if digit >= MISFIT {
                            let endings = table.strings.get(len - place - 1)?;
                            let below = below.wrapping_sub(MISFIT.into()).wrapping_mul(*endings);
                            break 'parts (below, at + place + 1);
                        }
                    }
                    at += len;
                }
            }
        };
        Some(Rank { below: below.wrapping_mul(count_strings(steps.0)?), fits: false, decided_by })
    }
}

/// `out` holds the bytes before the shape's first column. This makes it a string that divides
/// the keys with those bytes: the ones of a rank under `rank` are below it, and the others not.
///
/// Where skipped columns hide the exact place, it errs towards the start of a walk along `way`.
/// `None` if no string will do. `strings` is the [count](count_strings) of the shape's.
pub(crate) fn divide(
    steps: &[u8],
    strings: u64,
    rank: u64,
    way: Way,
    out: &mut Vec<u8>,
) -> Option<()> {
    let Some(last_below) = rank.checked_sub(1) else { return Some(()) };
    if last_below < strings {
        let mut place = Place::new(last_below, strings);
        let mut digit = |size: u64| place.next_digit(size);
        let mut rest = Cursor(steps);
        while let Some(first) = rest.byte() {
            match Step::read(first, &mut rest)? {
                Step::Literal(bytes) => out.extend(bytes.iter().copied()),
                Step::Skip(_) if way == Way::Up => return Some(()),
                Step::Skip(_) => break,
                Step::Span { least, count } => out.push(least.wrapping_add(digit(count))),
                Step::Columns(table, len) => {
                    let size = table.strings[1];
                    out.extend((0..len).map(|_| table.members[usize::from(digit(size))]));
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
            let found = rank(&shape.steps, 0, &&key[..], 0, false).unwrap();
            assert_eq!(found.below, strings.partition_point(|string| string < &key) as u64);
            assert_eq!(found.fits, strings.contains(&key));
            for place in 0..=strings.len() as u64 {
                let mut divider = Vec::new();
                divide(&shape.steps, strings.len() as u64, place, Way::Up, &mut divider).unwrap();
                assert_eq!(key[..] < divider[..], found.below < place);
            }
        }
    }
}
