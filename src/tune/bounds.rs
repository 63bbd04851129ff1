//! The paper's closed formulas: its basic model, and the limits that no filter can pass.

use libm::{exp, exp2, log2, pow};

/// The paper's bound (equation 6) on the rate of the `basic` layout, for ranges up to `width`.
///
/// ```
/// let rate = bloomrf::bounds::basic_rate(50_000_000, 17.0, 1 << 14);
/// assert!((rate - 0.015).abs() < 0.001);
/// ```
pub fn basic_rate(keys: u64, bits_per_key: f64, width: u64) -> f64 {
    let layers = f64::from(super::advisor::basic_layers(keys, 64));
    let fill = 1.0 - exp(-layers / bits_per_key);
    (2.0 * pow(fill, layers - log2(width.max(1) as f64) / 7.0)).min(1.0)
}

/// The lowest rate of any filter on absent points (Carter et al., 1978).
pub fn point_limit(bits_per_key: f64) -> f64 {
    exp2(-bits_per_key)
}

/// The lowest rate that any filter on 64-bit keys can promise for *every* empty range of `width`
/// (Goswami et al., 2015). Ranges that lie far from the keys can do better.
///
/// ```
/// use bloomrf::bounds::{point_limit, range_limit};
///
/// assert!(range_limit(1_000_000, 22.0, 1 << 10) > 100.0 * point_limit(22.0));
/// ```
pub fn range_limit(keys: u64, bits_per_key: f64, width: u64) -> f64 {
    let width = width.max(1) as f64;
    let room = 1.0 - 4.0 * keys as f64 * width / exp2(64.0);
    // The bound is a family in γ > 1; any member holds, so take the strongest on a grid.
    let bits_needed = |rate: f64| {
        let member = |step: i32| {
            let gamma = 1.0 + exp2(f64::from(step) / 4.0);
            let rest = room * (1.0 - 1.0 / gamma) / std::f64::consts::E;
            (1.0 - gamma * rate) * log2(width) - log2(rate) + log2(rest)
        };
        (-24..96).map(member).fold(-log2(rate), f64::max)
    };
    let (mut low, mut high) = (-bits_per_key, 0.0);
    for _ in 0..40 {
        let middle = f64::midpoint(low, high);
        if bits_needed(exp2(middle)) > bits_per_key { low = middle } else { high = middle }
    }
    exp2(low)
}
