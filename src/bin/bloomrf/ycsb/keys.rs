//! The keys of a database, and the value of each.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{StandardNormal, Zipf};

use super::flags::{Distribution, KeyLayout, PaperFlags};
use crate::key_set::KeySet;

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

pub fn generate(flags: &PaperFlags, seed: u64) -> KeySet {
    const YEAR: (u64, u64) = (1_700_000_000_000_000, 1_731_536_000_000_000);
    let (mut rng, spread) = (rng(seed, 0), Spread::new(flags.key_distribution));
    let (records, groups) = (0..flags.records as usize, 0..flags.tenants.min(flags.records));
    let time = |rng: &mut Rng| spread.between(rng, YEAR.0, YEAR.1).to_be_bytes();
    match flags.key_layout {
        KeyLayout::U64 => {
            let mut keys: Vec<u64> = records.map(|_| spread.fraction(&mut rng)).collect();
            keys.sort_unstable();
            keys.into_iter().map(u64::to_be_bytes).collect()
        }
        KeyLayout::TenantTime => {
            let tenants: Vec<_> = groups.map(|_| rng.random::<u64>().to_be_bytes()).collect();
            records.map(|at| [tenants[at % tenants.len()], time(&mut rng)].concat()).collect()
        }
        KeyLayout::AccountTime => {
            let accounts: Vec<[u8; 16]> = groups.map(|_| rng.random()).collect();
            let key =
                |_| [&accounts[rng.random_range(0..accounts.len())][..], &time(&mut rng)].concat();
            records.map(key).collect()
        }
        KeyLayout::UserTime => {
            let users: Vec<u32> = groups.map(|_| rng.random_range(0..100_000_000)).collect();
            let key = |_| {
                let user = users[rng.random_range(0..users.len())];
                format!("user:{user}:{}", u64::from_be_bytes(time(&mut rng)) / 1000)
            };
            records.map(key).collect()
        }
    }
}

/// The values of a database: slices of one random text, each placed by its key. The slices in a
/// data block overlap, so that it compresses by about a third.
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
