//! Hashed layers at fixed depths from the start of a key, for keys that defeat linear pieces.

use crate::filter::filler::Filler;
use crate::filter::hash;
use crate::filter::layer::{Layer, Segment};
use crate::key::digits::Digits;

/// The most layers of this kind.
pub(crate) const MAX_DEPTHS: usize = 64;

/// Layers for the prefixes of `first`, `first + step`, … bits. A key is in those that it is long
/// enough for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Prefixes {
    /// At least 1.
    pub(crate) first: usize,
    pub(crate) step: usize,
    pub(crate) count: usize,
    pub(crate) replicas: u8,
    pub(crate) segment: Segment,
}

impl Prefixes {
    pub(crate) const NONE: Self =
        Self { first: 1, step: 0, count: 0, replicas: 1, segment: Segment { start: 0, words: 0 } };

    #[inline(always)]
    pub(crate) fn layer(&self, level: u8) -> Layer {
        Layer::hashed(level, 6, self.replicas, self.segment)
    }

    /// For each depth: the depth, its layer, the offset of the window that the prefix ends in,
    /// and the hash of all that comes before that window.
    #[inline(always)]
    fn layers<D: Digits>(&self, key: D) -> impl Iterator<Item = (usize, Layer, usize, u64)> {
        let (mut at, mut seed) = (0, hash::salt(64));
        (0..self.count).map(move |index| {
            let depth = self.first + index * self.step;
            while depth > 8 * (at + 8) {
                seed = hash::absorb(seed, key.window(at));
                at += 8;
            }
            let level = (8 * (at + 8) - depth) as u8;
            (depth, self.layer(level), at, seed)
        })
    }

    /// Inserts the prefixes of more than `known` bits: the previous key had the shorter ones.
    #[inline(always)]
    pub(crate) fn insert<D: Digits>(&self, key: D, known: usize, filler: &mut Filler<'_>) {
        for (depth, layer, at, seed) in
            self.layers(key).take_while(|layer| layer.0 <= 8 * key.len())
        {
            if depth > known {
                filler.push_all(&[layer.entry(seed, key.window(at))]);
            }
        }
    }

    /// Whether `low..=high` may hold a key. No key is shorter than `min_len`.
    #[inline]
    pub(crate) fn range<D: Digits>(&self, bytes: &[u8], min_len: usize, low: D, high: D) -> bool {
        let agreed = low.shared(high, low.len().max(min_len));
        // Every key of the range is at least this long, and so is in the layers down to here.
        let len = low.len().min(agreed + 1).max(min_len);
        self.layers(low).take_while(|&(depth, _, at, _)| depth <= 8 * len && at <= agreed).all(
            |(_, layer, at, seed)| {
                layer.any(
                    bytes,
                    seed,
                    low.window(at) >> layer.level,
                    high.window(at) >> layer.level,
                )
            },
        )
    }
}
