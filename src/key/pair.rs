//! Two attributes as two words: each attribute once in order, under a hash of the other.

use super::knots::{self, Knots, MAX_STRETCHES};
use super::{Attribute, Code, Key, KeyType, Kind};
use crate::bits::{Cursor, put_varint};

impl<A: Attribute, B: Attribute> Key for (A, B) {
    type Ref<'a> = (A, B);
    const TYPE: KeyType = KeyType { first: A::TYPE.first, second: Some(B::TYPE.first) };

    #[inline]
    fn code<'a>(key: (A, B)) -> Code<'a>
    where
        Self: 'a,
    {
        Code::Pair([key.0.word(), key.1.word()])
    }

    fn as_query(&self) -> (A, B) {
        *self
    }
}

/// How each attribute shrinks, in order, into the low bits of a word.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct PairCoding([Reduction; 2]);

#[derive(Debug, Clone, PartialEq, Eq)]
enum Reduction {
    /// To 32 bits, knowing only the type.
    Typed(Kind),
    /// From the known extent `min..=max` to `bits` bits, at most 63: by knots, or in version 1,
    /// which has none, evenly. The top `trim` 256ths of those numbers are left unused.
    Scaled { min: u64, max: u64, bits: u8, trim: u8, knots: Vec<[u8; 8]> },
}

/// Set beside the bits of a reduction that has knots.
const HAS_KNOTS: u8 = 0x80;

/// Set there too if it has a trim.
const HAS_TRIM: u8 = 0x40;

/// Stretches that fill under 2^-12 of the words cross too few others to matter, and shorter ones
/// would only merge a group's own entries.
const MOST_SPARE_BITS: f64 = 12.0;

impl PairCoding {
    /// The paper's coding. For a key type that is no pair, the result is never used.
    pub(crate) fn typed(key_type: KeyType) -> Self {
        Self([key_type.first, key_type.second.unwrap_or(key_type.first)].map(Reduction::Typed))
    }

    /// The coding for a sparse exact layer, where a group's words start at its hash and may
    /// overlap those of other groups.
    ///
    /// A longer stretch resolves a group's own entries better, but crosses more of the others'.
    /// The two errors balance where the stretches fill the square root of the cells an entry has.
    /// So two more bits an entry halve the stretches. They shrink smoothly, since halving them at
    /// one step would make a larger budget worse for a group's own entries.
    pub(crate) fn scaled(pairs: &[[u64; 2]], bits_per_key: f64) -> Self {
        let values = [0, 1].map(|side| {
            let mut values: Vec<u64> = pairs.iter().map(|pair| pair[side]).collect();
            values.sort_unstable();
            values.dedup();
            values
        });
        // A pair is two entries, and about three bits of each buy no cells.
        let cell_bits = bits_per_key / 2.0 - 3.0;
        let spare = (cell_bits / 2.0).clamp(0.0, MOST_SPARE_BITS);
        // The trim grows to a half as the next whole bit comes near.
        let (spare, trim) = (spare as u32, (128.0 * spare.fract()) as u8);
        let bits = [1, 0].map(|other| (63 - values[other].len().max(1).ilog2() - spare) as u8);
        let mut bits = bits.into_iter();
        Self(values.map(|values| {
            let (min, max) =
                (values.first().copied().unwrap_or(0), values.last().copied().unwrap_or(0));
            let count = values.len();
            Reduction::Scaled {
                min,
                max,
                bits: bits.next().unwrap_or(1),
                trim,
                knots: knots::choose(values, count),
            }
        }))
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        for reduction in &self.0 {
            let Reduction::Scaled { min, max, bits, trim, knots } = reduction else {
                out.push(0);
                continue;
            };
            match trim {
                0 => out.push(bits | HAS_KNOTS),
                _ => out.extend([bits | HAS_KNOTS | HAS_TRIM, *trim]),
            }
            [*min, max - min, knots.len() as u64]
                .into_iter()
                .for_each(|number| put_varint(out, number));
            out.extend_from_slice(knots.as_flattened());
        }
    }

    pub(crate) fn read(bytes: &mut Cursor<'_>, key_type: KeyType) -> Option<Self> {
        let mut coding = Self::typed(key_type);
        for reduction in &mut coding.0 {
            let tag @ 1.. = bytes.byte()? else { continue };
            let bits = Some(tag & !(HAS_KNOTS | HAS_TRIM)).filter(|&bits| bits > 0)?;
            let trim = if tag & HAS_TRIM == 0 { 0 } else { bytes.byte()? };
            let min = bytes.varint()?;
            let max = min.checked_add(bytes.varint()?)?;
            let count = if tag & HAS_KNOTS == 0 { 0 } else { bytes.size(MAX_STRETCHES + 1)? };
            *reduction = Reduction::Scaled {
                min,
                max,
                bits,
                trim,
                knots: bytes.take(8 * count)?.as_chunks().0.to_vec(),
            };
        }
        Some(coding)
    }

    /// The words of the pairs whose attribute `side` is from `low` to `high`, and whose other
    /// attribute is `other`. `None` if there can be no such pair.
    #[inline]
    pub(crate) fn span(&self, side: usize, low: u64, high: u64, other: u64) -> Option<(u64, u64)> {
        let hash = xxhash_rust::xxh3::xxh3_64_with_seed(&other.to_le_bytes(), side as u64);
        let (start, low, high) = match self.0[side] {
            Reduction::Typed(kind) => (hash << 32, reduce(kind, low), reduce(kind, high)),
            Reduction::Scaled { min, max, .. } if high < min || low > max => return None,
            Reduction::Scaled { min, max, bits, trim, ref knots } => {
                let scale = |word: u64| {
                    if !knots.is_empty() {
                        return Knots(knots).place(word) >> (64 - bits);
                    }
                    let offset = u128::from(word.clamp(min, max) - min);
                    ((offset << bits) / (u128::from(max - min) + 1)) as u64
                };
                let trimmed =
                    |place: u64| ((u128::from(place) * (256 - u128::from(trim))) >> 8) as u64;
                (hash >> 1, trimmed(scale(low)), trimmed(scale(high)))
            }
        };
        Some((start + low, start + high))
    }

    /// The two words of a pair; `None` for a side that lies outside the known extent.
    #[inline]
    pub(crate) fn words(&self, pair: [u64; 2]) -> [Option<u64>; 2] {
        [0, 1].map(|side| Some(self.span(side, pair[side], pair[side], pair[1 - side])?.0))
    }
}

/// Integers shrink as floats do, so that small ones stay exact and large ones keep their top bits.
fn reduce(kind: Kind, word: u64) -> u64 {
    let shrink = |word: u64, mantissa: u32| {
        let dropped = (64 - word.leading_zeros()).saturating_sub(mantissa + 1);
        (u64::from(dropped) << mantissa) + (word >> dropped)
    };
    match kind {
        Kind::U64 => shrink(word, 26),
        Kind::I64 => match word.checked_sub(1 << 63) {
            Some(above) => (1 << 31) + shrink(above, 25),
            None => (1 << 31) - 1 - shrink((1 << 63) - 1 - word, 25),
        },
        Kind::F64 => word >> 32,
        _ => word,
    }
}
