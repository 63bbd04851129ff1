//! How the `fitted` layout divides its budget.

use libm::{log2, pow};

use super::model::{best_replicas, bloom_rate};
use crate::Settings;
use crate::filter::layer::{Layer, Segment};
use crate::filter::stack::Stack;

/// What the exact layer spends on a key beyond `log2(cells / keys)`: Elias-Fano's two bits,
/// and a directory whose entries widen with the key count.
pub(crate) fn exact_overhead_bits(keys: f64) -> f64 {
    2.03 + log2(keys) / 50.0
}

/// The bottom layers' share at `near=0.5`. At 22 bits a key it gives absent points the 1% of
/// RocksDB's usual Bloom filter, wherever they fall.
const BALANCED_SHARE: f64 = 0.445;

/// Ranges up to this width can be left to the bottom layers altogether.
const NARROW: u64 = 1 << 10;

/// The share of the budget that goes to the bottom layers.
pub(crate) fn bottom_share(settings: &Settings) -> f64 {
    let most = if settings.max_range() <= NARROW { 1.0 } else { 0.75 };
    let near = 2.0 * settings.near();
    // A bit moved down divides the points' rate by 1.62 and doubles that of ranges.
    let tilt = log2(settings.point_weight().max(1e-3) / Settings::DEFAULT_POINT_WEIGHT) / 1.69;
    let balanced = (BALANCED_SHARE + tilt / settings.bits_per_key()).clamp(0.0, most);
    if near <= 1.0 { near * balanced } else { balanced + (near - 1.0) * (most - balanced) }
}

/// The bottom layers for `keys` keys in `segment`.
///
/// One layer serves points best. Where `near` is high, more are added if they make ranges of
/// `max_range` beside keys worth asking about.
pub(crate) fn bottom_stack(
    keys: usize,
    segment: Segment,
    fixed_length: bool,
    settings: &Settings,
) -> Stack {
    if keys == 0 || segment.words == 0 {
        return Stack::default();
    }
    let bits = 64.0 * f64::from(segment.words) / keys as f64;
    let levels = log2(settings.max_range() as f64);
    let rate = |layers: &u8| {
        let (layers, bits) = (f64::from(*layers), bits / f64::from(*layers));
        layers * pow(2.0, levels / layers) * bloom_rate(bits, best_replicas(bits))
    };
    let most = if fixed_length && settings.near() > 0.5 { 6 } else { 1 };
    let useful = (2..=most).filter(|layers| rate(layers) < rate(&1).min(0.5));
    let layers = useful.min_by(|a, b| rate(a).total_cmp(&rate(b))).unwrap_or(1);
    let distance = (levels / f64::from(layers)).round().clamp(1.0, 7.0) as u8;
    let replicas = best_replicas(bits / f64::from(layers));
    let layer = |index: u8| Layer::hashed(index * distance, 6, replicas, segment);
    Stack { layers: (0..layers).rev().map(layer).collect() }
}
