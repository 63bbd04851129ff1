//! The point layer's share of the budget, which the settings alone decide.

use libm::{log2, pow};

use crate::Settings;
use crate::budget::Budget;
use crate::filter::layer::{Layer, Segment};
use crate::filter::ribbon::{self, MAX_PLANES, Ribbon};
use crate::filter::stack::Stack;
use crate::fitted::points::WIDEST_COUNTED;
use crate::tune::model::{best_replicas, bloom_rate};

/// The planes at which a set passes fewer absent keys than RocksDB's usual Bloom filter, of 10
/// bits a key and 1%.
pub(crate) const USUAL_PLANES: f64 = 7.05;

/// Layers need as many bits as that filter for its rate.
const USUAL_BITS: f64 = 10.0;

/// The shares at `near=0.5`, for a set and for layers. At 22 bits a key, each gives absent keys
/// that filter's rate, wherever they fall.
const SET_SHARE: f64 = 0.356;
const LAYERS_SHARE: f64 = 0.445;

/// The bits a key that the default budget leaves for the other layers, in whole bits.
pub(super) const USUAL_RANGE_BITS: f64 =
    (Settings::DEFAULT_BITS_PER_KEY * (1.0 - SET_SHARE)) as u8 as f64;

/// A set has at least 64 positions, so layers are smaller for fewer keys than this.
const FEWEST_FOR_SET: usize = 128;

/// Ranges up to this width can be left to the point layer altogether.
const NARROW: u64 = 1 << 10;

#[derive(Debug, Clone, Copy)]
pub(crate) struct PointPlan {
    keys: usize,
    is_one_length: bool,
    /// It is made of the paper's layers, and is no Ribbon set.
    pub(crate) is_layered: bool,
    /// What is set aside for it, and the most that it could use.
    pub(crate) bytes: f64,
    pub(crate) most_bytes: f64,
    /// What the other layers would get, if nothing came before them.
    pub(crate) for_ranges: f64,
}

impl PointPlan {
    pub(crate) fn new(
        keys: usize,
        is_one_length: bool,
        budget: Budget,
        settings: &Settings,
    ) -> Self {
        // Only layers answer ranges of hundreds beside a key.
        let is_layered = keys < FEWEST_FOR_SET || is_one_length && settings.near() > 0.5;
        let (count, bits) = (keys as f64, settings.bits_per_key());
        let own = share(if is_layered { LAYERS_SHARE } else { SET_SHARE }, settings);
        let bytes = if is_layered {
            let least = if settings.points_first { USUAL_BITS } else { 0.0 };
            let bits = bits.max(8.0 * budget.bytes as f64 / count.max(1.0));
            let words = (own * bits).max(least) * count / 64.0;
            8.0 * words.ceil()
        } else {
            let least = if settings.points_first { USUAL_PLANES } else { 0.0 };
            let planes = ribbon::planes_in(own * bits).max(least);
            Ribbon::bytes_for(count, planes.min(MAX_PLANES.into()))
        };
        // Even where a few keys waste most of a set's positions, 36 bits a key are plenty.
        let most_bytes = if bytes == 0.0 {
            0.0
        } else {
            bytes.max(Ribbon::bytes_for(count, MAX_PLANES.into()).min(4.5 * count + 8.0))
        };
        Self {
            keys,
            is_one_length,
            is_layered,
            bytes: bytes.min(budget.bytes.max(8) as f64),
            most_bytes,
            for_ranges: (1.0 - own) * bits * count / 8.0,
        }
    }

    /// The layers for `segment`.
    ///
    /// One layer serves points best. Where `near` is high, more are added if they make ranges of
    /// `max_range` beside keys worth asking about.
    pub(crate) fn layers(&self, segment: Segment, settings: &Settings) -> Stack {
        if segment.words == 0 {
            return Stack::default();
        }
        let bits = 64.0 * f64::from(segment.words) / self.keys as f64;
        let levels = log2(settings.max_range() as f64);
        let rate = |layers: &u8| {
            let (layers, bits) = (f64::from(*layers), bits / f64::from(*layers));
            layers * pow(2.0, levels / layers) * bloom_rate(bits, best_replicas(bits))
        };
        let most = if self.is_one_length && settings.near() > 0.5 { 6 } else { 1 };
        let useful = (2..=most).filter(|layers| rate(layers) < rate(&1).min(0.5));
        let layers = useful.min_by(|a, b| rate(a).total_cmp(&rate(b))).unwrap_or(1);
        let distance = (levels / f64::from(layers)).round().clamp(1.0, 7.0) as u8;
        let replicas = best_replicas(bits / f64::from(layers));
        let layer = |index: u8| Layer::hashed(index * distance, 6, replicas, segment);
        Stack { layers: (0..layers).rev().map(layer).collect() }
    }

    /// The rate at which a set passes an empty range of `width` keys.
    pub(crate) fn set_rate(&self, width: f64) -> f64 {
        let rate = ribbon::rate(ribbon::planes_in(8.0 * self.bytes / self.keys as f64));
        if width > WIDEST_COUNTED as f64 { 1.0 } else { -libm::expm1(width * libm::log1p(-rate)) }
    }
}

/// What the point layer of so many `keys` takes at the usual Bloom filter's rate.
#[cfg(feature = "plugin")]
pub(crate) fn usual_bytes(keys: usize) -> f64 {
    match keys < FEWEST_FOR_SET {
        true => USUAL_BITS / 8.0 * keys as f64,
        false => Ribbon::bytes_for(keys as f64, USUAL_PLANES),
    }
}

/// The share of the budget for points, if it is `balanced` at the default settings.
fn share(balanced: f64, settings: &Settings) -> f64 {
    // Wide ranges keep at least a quarter.
    let most = if settings.max_range() <= NARROW { 1.0 } else { 0.75 };
    let near = 2.0 * settings.near();
    // A bit moved to the points divides their rate by 1.6 to 1.9, and doubles that of ranges. So the
    // weights are in balance again after about 1 + log2(1.6) doublings for each bit.
    let tilt = log2(settings.point_weight().max(1e-3) / Settings::DEFAULT_POINT_WEIGHT) / 1.69;
    let balanced = (balanced + tilt / settings.bits_per_key()).clamp(0.0, most);
    if near <= 1.0 { near * balanced } else { balanced + (near - 1.0) * (most - balanced) }
}
