//! Taking samples, the same ones on every run.

use crate::filter::hash;

/// The share of sampled keys that must have a trait for it to count, so that strays do not hide it.
pub(super) const NEARLY_ALL: f64 = 0.9;

/// About `wanted` indexes below `count`, ascending: one from each equal part, at no fixed stride.
pub(super) fn scattered(
    wanted: usize,
    count: usize,
) -> impl ExactSizeIterator<Item = usize> + Clone {
    let parts = wanted.min(count);
    (0..parts).map(move |part| {
        let (start, end) = (part * count / parts, (part + 1) * count / parts);
        start + (hash::mix(part as u64) % (end - start) as u64) as usize
    })
}
