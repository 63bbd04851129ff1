//! The prefix layers of format version 1: Bloom layers at evenly spaced depths. They are only read.

use crate::bits::Cursor;
use crate::filter::hash;
use crate::filter::layer::{Layer, MAX_REPLICAS, Segment};
use crate::key::digits::Digits;

/// The most layers of this kind.
const MAX_DEPTHS: usize = 64;

/// Layers for the prefixes of `first`, `first + step`, … bits. A key is in those that it is long
/// enough for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Strides {
    /// At least 1.
    pub(crate) first: usize,
    pub(crate) step: usize,
    pub(crate) count: usize,
    pub(crate) replicas: u8,
    pub(crate) segment: Segment,
}

impl Strides {
    /// The inner `None` is a filter with no such layers.
    pub(crate) fn read(bytes: &mut Cursor<'_>, max_len: usize) -> Option<Option<Self>> {
        let count @ 1.. = bytes.size(MAX_DEPTHS)? else { return Some(None) };
        Some(Some(Self {
            count,
            first: bytes.size(8 * max_len).filter(|&first| first > 0)?,
            step: bytes.size(8 * max_len)?,
            replicas: bytes.byte().filter(|replicas| (1..=MAX_REPLICAS).contains(replicas))?,
            segment: Segment::read(bytes)?,
        }))
    }

    /// The first word of the memory past it.
    pub(crate) fn end(&self) -> u64 {
        u64::from(self.segment.start) + u64::from(self.segment.words)
    }

    #[inline(always)]
    fn layer(&self, level: u8) -> Layer {
        Layer::hashed(level, 6, self.replicas, self.segment)
    }

    /// For each depth: the depth, its layer, the offset of the word that the prefix ends in,
    /// and the hash of all that comes before that word.
    #[inline(always)]
    fn layers<D: Digits>(&self, key: D) -> impl Iterator<Item = (usize, Layer, usize, u64)> {
        let (mut at, mut seed) = (0, hash::salt(64));
        (0..self.count).map(move |index| {
            let depth = self.first + index * self.step;
            while depth > 8 * (at + 8) {
                seed = hash::absorb(seed, key.word_at(at));
                at += 8;
            }
            let level = (8 * (at + 8) - depth) as u8;
            (depth, self.layer(level), at, seed)
        })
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
                    low.word_at(at) >> layer.level,
                    high.word_at(at) >> layer.level,
                )
            },
        )
    }
}
