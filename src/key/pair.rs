//! Two attributes as two words: each attribute once in order, under a hash of the other.

use super::{Attribute, Code, Key, KeyType, Kind};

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
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct PairCoding(pub(crate) [Reduction; 2]);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reduction {
    /// To 32 bits, knowing only the type.
    Typed(Kind),
    /// From the known extent `min..=max` to `bits` bits, at most 63.
    Scaled { min: u64, max: u64, bits: u8 },
}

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
    pub(crate) fn scaled(pairs: &[[u64; 2]], bits_per_key: f64) -> Self {
        let groups = [0, 1].map(|side| {
            let mut values: Vec<u64> = pairs.iter().map(|pair| pair[side]).collect();
            values.sort_unstable();
            values.dedup();
            (
                values.first().copied().unwrap_or(0),
                values.last().copied().unwrap_or(0),
                values.len(),
            )
        });
        let spare = (bits_per_key as u32 / 4).saturating_sub(1);
        Self([0, 1].map(|side| {
            let ((min, max, _), others) = (groups[side], groups[1 - side].2);
            Reduction::Scaled { min, max, bits: (63 - others.max(1).ilog2() - spare) as u8 }
        }))
    }

    /// The words of the pairs whose attribute `side` is from `low` to `high`, and whose other
    /// attribute is `other`. `None` if there can be no such pair.
    #[inline]
    pub(crate) fn span(&self, side: usize, low: u64, high: u64, other: u64) -> Option<(u64, u64)> {
        let hash = xxhash_rust::xxh3::xxh3_64_with_seed(&other.to_le_bytes(), side as u64);
        let (start, low, high) = match self.0[side] {
            Reduction::Typed(kind) => (hash << 32, reduce(kind, low), reduce(kind, high)),
            Reduction::Scaled { min, max, .. } if high < min || low > max => return None,
            Reduction::Scaled { min, max, bits } => {
                let scale = |word: u64| {
                    let offset = u128::from(word.clamp(min, max) - min);
                    ((offset << bits) / (u128::from(max - min) + 1)) as u64
                };
                (hash >> 1, scale(low), scale(high))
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
