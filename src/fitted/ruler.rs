//! A shape that is decoded once, for the many lookups of one layer.
//!
//! Times and counters have shapes in which each column holds a plain run of bytes: one byte, the
//! digits, or all 256. A key is then a number in mixed radix, which takes half the instructions that
//! reading the shape's steps does. All other shapes go to [`shape`].

use super::shape::{self, Place, Rank};
use crate::filter::Way;
use crate::key::digits::{Digits, pass_prefix};

/// The `size` bytes from `least` on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct ByteRange {
    least: u8,
    size: u16,
}

impl ByteRange {
    #[inline(always)]
    fn digit(self, byte: u8) -> Option<u64> {
        Some(u64::from(byte.wrapping_sub(self.least))).filter(|&digit| digit < self.size.into())
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Ruler {
    steps: Vec<u8>,
    /// How many strings the steps describe, unless they are damaged.
    strings: Option<u64>,
    /// The constant columns at its start, up to eight, as a word.
    lead: u64,
    lead_len: usize,
    /// The others, if every column is a plain run.
    columns: Option<Vec<ByteRange>>,
}

impl Ruler {
    pub(crate) fn new(steps: Vec<u8>) -> Self {
        let strings = shape::count_strings(&steps).filter(|_| shape::keeps_order(&steps));
        let mut columns = Vec::new();
        let is_plain = strings.is_some()
            && shape::plain_columns(&steps, |least, size| columns.push(ByteRange { least, size }));
        let lead_len = columns.iter().take(8).take_while(|column| column.size == 1).count();
        let lead: Vec<u8> = columns.drain(..lead_len).map(|column| column.least).collect();
        let lead = (&lead[..]).word_at(0);
        Self { steps, strings, lead, lead_len, columns: is_plain.then_some(columns) }
    }

    pub(crate) fn steps(&self) -> &[u8] {
        &self.steps
    }

    /// The rank of the bytes of `key` from `at`. The shape skips no column, so there is one rank,
    /// unless the shape is damaged.
    #[inline(always)]
    pub(crate) fn rank<D: Digits>(&self, key: D, at: usize) -> Rank {
        let has_lead =
            ((key.word_at(at) ^ self.lead).leading_zeros() as usize) >= 8 * self.lead_len;
        let (Some(columns), true) = (&self.columns, has_lead) else {
            return self.rank_by_steps(key, at);
        };
        let (at, mut below, mut done) = (at + self.lead_len, 0u64, 0);
        // A loop over the bytes that are spelled out is the quicker, and mostly reads them all.
        key.with_bytes(
            #[inline(always)]
            |bytes| {
                for (&byte, column) in bytes.get(at..).unwrap_or_default().iter().zip(columns) {
                    let Some(digit) = column.digit(byte) else { break };
                    (below, done) = (below * u64::from(column.size) + digit, done + 1);
                }
            },
        );
        while let Some(column) = columns.get(done) {
            let (byte, size) = (key.byte(at + done), u64::from(column.size));
            done += 1;
            let Some(digit) = column.digit(byte) else {
                // Each string that is below the key so far is so with any ending.
                let endings: u64 =
                    columns[done..].iter().map(|rest| u64::from(rest.size)).product();
                let below = (below + u64::from(byte > column.least)) * size * endings;
                return Rank { below, fits: false, decided_by: at + done };
            };
            below = below * size + digit;
        }
        Rank { below, fits: true, decided_by: at + done }
    }

    #[inline(never)]
    fn rank_by_steps<D: Digits>(&self, key: D, at: usize) -> Rank {
        let damaged = Rank { below: 0, fits: true, decided_by: at };
        shape::rank(&self.steps, at, &key, usize::MAX, false).unwrap_or(damaged)
    }

    /// As [`shape::divide`].
    #[inline(always)]
    pub(crate) fn divide(&self, rank: u64, way: Way, out: &mut Vec<u8>) -> Option<()> {
        let strings = self.strings?;
        let (Some(columns), true) = (&self.columns, (1..=strings).contains(&rank)) else {
            return shape::divide(&self.steps, strings, rank, way, out);
        };
        let mut place = Place::new(rank - 1, strings);
        put_word(self.lead, self.lead_len, out);
        for chunk in columns.chunks(8) {
            let mut word = 0u64;
            for column in chunk {
                let byte = column.least.wrapping_add(place.next_digit(column.size.into()));
                word = word << 8 | u64::from(byte);
            }
            put_word(word << (64 - 8 * chunk.len()), chunk.len(), out);
        }
        pass_prefix(out).then_some(())
    }
}

/// Appends the first `count` bytes of `word`. Copying just those would cost a call.
#[inline(always)]
fn put_word(word: u64, count: usize, out: &mut Vec<u8>) {
    let len = out.len() + count;
    out.extend_from_slice(&word.to_be_bytes());
    out.truncate(len);
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::super::shape::{ALPHABETS, ShapeWriter};
    use super::*;

    #[test]
    fn it_agrees_with_reading_the_steps() {
        let (mut rng, mut fitting) = (SmallRng::seed_from_u64(9), 0);
        for _ in 0..2000 {
            let mut writer = ShapeWriter::default();
            for _ in 0..rng.random_range(0..5) {
                match rng.random_range(0..3) {
                    0 => writer.literal(b"7"),
                    1 => writer.span(b'5', b'8'),
                    _ => writer.column(rng.random_range(0..ALPHABETS.len())),
                }
            }
            let ruler = Ruler::new(writer.steps);
            let key: Vec<u8> = (0..rng.random_range(2..7))
                .map(|_| b"77778\0\xff"[rng.random_range(0..7)])
                .collect();
            assert_eq!(ruler.rank(&key[..], 1), ruler.rank_by_steps(&key[..], 1));
            fitting += usize::from(ruler.columns.is_some() && ruler.rank(&key[..], 1).fits);

            let strings = ruler.strings.unwrap();
            let (rank, mut ours, mut plain) = (rng.random_range(0..strings + 2), key.clone(), key);
            assert_eq!(
                ruler.divide(rank, Way::Up, &mut ours),
                shape::divide(&ruler.steps, strings, rank, Way::Up, &mut plain)
            );
            assert_eq!(ours, plain);
        }
        assert!(fitting > 300);
    }
}
