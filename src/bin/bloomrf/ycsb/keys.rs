//! The keys of a database, and the value of each.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{StandardNormal, Zipf};

use super::flags::{Distribution, KeyLayout, PaperFlags};
use crate::input::Keys;

pub type Rng = Xoshiro256PlusPlus;

/// A generator that depends on the run's seed and on what it is for.
pub fn rng(seed: u64, purpose: u64) -> Rng {
    Rng::seed_from_u64(seed ^ Rng::seed_from_u64(purpose).random::<u64>())
}

/// YCSB's Zipfian distribution, over ranks from 1 to `items`.
pub fn zipfian(items: u64) -> Zipf<f64> {
    Zipf::new(items.max(1) as f64, 0.99).expect("the parameters are in range")
}

/// Draws places in a span.
pub struct Spread {
    distribution: Distribution,
    buckets: Zipf<f64>,
}

impl Spread {
    const BUCKET_BITS: u32 = 20;

    pub fn new(distribution: Distribution) -> Self {
        Self { distribution, buckets: zipfian(1 << Self::BUCKET_BITS) }
    }

    /// A share of the span, in units of 2^-64. The normal distribution has a deviation of a
    /// sixteenth. The Zipfian one ranks 2^20 equal buckets from the lowest up.
    fn fraction(&self, rng: &mut Rng) -> u64 {
        let (coarse, fine_bits) = match self.distribution {
            Distribution::Uniform => return rng.random(),
            Distribution::Normal => (
                ((0.5 + rng.sample::<f64, _>(StandardNormal) / 16.0) * 4_294_967_296.0) as u32
                    as u64,
                32,
            ),
            Distribution::Zipfian => (rng.sample(self.buckets) as u64 - 1, 64 - Self::BUCKET_BITS),
        };
        coarse << fine_bits | rng.random::<u64>() >> (64 - fine_bits)
    }

    pub fn between(&self, rng: &mut Rng, first: u64, last: u64) -> u64 {
        first + ((u128::from(self.fraction(rng)) * (u128::from(last - first) + 1)) >> 64) as u64
    }
}

/// Distinct keys in ascending order.
#[derive(Default)]
pub struct KeySet {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl<K: AsRef<[u8]>> FromIterator<K> for KeySet {
    /// The keys must ascend.
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        let mut set = Self::default();
        for key in keys {
            set.bytes.extend_from_slice(key.as_ref());
            set.ends.push(set.bytes.len());
        }
        set
    }
}

fn sorted<K: Ord>(keys: impl IntoIterator<Item = K>) -> impl Iterator<Item = K> {
    let mut keys: Vec<K> = keys.into_iter().collect();
    keys.sort_unstable();
    keys.dedup();
    keys.into_iter()
}

impl KeySet {
    pub fn generate(flags: &PaperFlags, seed: u64) -> Self {
        const YEAR: (u64, u64) = (1_700_000_000_000_000, 1_731_536_000_000_000);
        let (mut rng, spread) = (rng(seed, 0), Spread::new(flags.key_distribution));
        if flags.key_layout == KeyLayout::U64 {
            return sorted((0..flags.records).map(|_| spread.fraction(&mut rng)))
                .map(u64::to_be_bytes)
                .collect();
        }
        let tenants: Vec<u64> =
            (0..flags.tenants.min(flags.records)).map(|_| rng.random()).collect();
        let key = |&tenant: &u64| {
            u128::from(tenant) << 64 | u128::from(spread.between(&mut rng, YEAR.0, YEAR.1))
        };
        sorted(tenants.iter().cycle().take(flags.records as usize).map(key))
            .map(u128::to_be_bytes)
            .collect()
    }

    /// Numbers become eight bytes of the same order, as an application would store them.
    pub fn from_file(keys: Keys) -> Self {
        const SIGN: u64 = 1 << 63;
        let float = |key: f64| if key < 0.0 { !key.to_bits() } else { key.to_bits() | SIGN };
        let words: Vec<u64> = match keys {
            Keys::U64(keys) => keys,
            Keys::I64(keys) => keys.into_iter().map(|key| key as u64 ^ SIGN).collect(),
            Keys::F64(keys) => keys.into_iter().map(float).collect(),
            Keys::Text(keys) => return sorted(keys).collect(),
            Keys::Bytes(keys) => return sorted(keys).collect(),
        };
        sorted(words).map(u64::to_be_bytes).collect()
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn mean_key_len(&self) -> u64 {
        self.bytes.len().div_ceil(self.len().max(1)) as u64
    }

    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// How many keys are below `key`.
    pub fn rank(&self, key: &[u8]) -> usize {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            if self.get(middle) < key { low = middle + 1 } else { high = middle }
        }
        low
    }

    /// The places of the keys from `low` up to `end`.
    pub fn span(&self, low: &[u8], end: Option<&[u8]>) -> Range<usize> {
        let first = self.rank(low);
        match end {
            Some(end) if first < self.len() && self.get(first) >= end => first..first,
            Some(end) => first..self.rank(end),
            None => first..self.len(),
        }
    }
}

/// The least string above all that start with `prefix`.
pub fn past_prefix(prefix: &[u8]) -> Option<Vec<u8>> {
    let last = prefix.iter().rposition(|&byte| byte != 0xff)?;
    Some([&prefix[..last], &[prefix[last] + 1]].concat())
}

/// The values of a database: slices of one random text, each placed by its key.
pub struct Values {
    text: Vec<u8>,
    size: usize,
}

impl Values {
    const PLACES: usize = 4096;

    pub fn new(size: usize) -> Self {
        let mut rng = rng(0, 1);
        Self { text: (0..size + Self::PLACES).map(|_| rng.random()).collect(), size }
    }

    pub fn of(&self, key: &[u8]) -> &[u8] {
        &self.text[xxhash_rust::xxh3::xxh3_64(key) as usize % Self::PLACES..][..self.size]
    }
}
