//! What the property tests share.

use std::ops::Bound;

use bloomrf::{Filter, Key, Layout, Settings};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` override these, for a longer search.
pub fn config(cases: u32) -> ProptestConfig {
    let base = ProptestConfig::default();
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() { base.cases } else { cases };
    let rng_seed = if base.rng_seed == RngSeed::Random { RngSeed::Fixed(1) } else { base.rng_seed };
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..base }
}

pub fn any_settings() -> impl Strategy<Value = Settings> {
    let layout =
        prop::sample::select(&[Layout::Basic, Layout::Tuned, Layout::Fitted, Layout::Fitted][..]);
    let bits = prop_oneof![1.0..40.0, Just(22.0), Just(128.0)];
    let near = prop_oneof![Just(0.0), Just(0.5), Just(1.0), 0.0..1.0];
    (layout, bits, 0..64u32, near, prop_oneof![Just(4.0), 0.0..1e3]).prop_map(
        |(layout, bits, levels, near, weight)| {
            let settings = Settings::default().with_layout(layout).with_bits_per_key(bits).unwrap();
            settings
                .with_max_range(1u64 << levels)
                .unwrap()
                .with_near(near)
                .unwrap()
                .with_point_weight(weight)
                .unwrap()
        },
    )
}

/// A filter of another layout than was asked for would mean that its plan failed.
pub fn as_planned<K: Key + ?Sized>(filter: Filter<K>, settings: &Settings) -> Filter<K> {
    assert_eq!(filter.info().layout, settings.layout().unwrap_or(Layout::Fitted));
    filter
}

/// Every way to bound a range by two keys, of which `low` is not the higher.
pub fn bounds<T: Copy + PartialEq>(low: T, high: T) -> impl Iterator<Item = (Bound<T>, Bound<T>)> {
    let kinds = |key: T| [Bound::Included(key), Bound::Excluded(key), Bound::Unbounded];
    let all = kinds(low).into_iter().flat_map(move |low| kinds(high).map(|high| (low, high)));
    // `BTreeSet::range` refuses this one.
    all.filter(|ends| !matches!(ends, (Bound::Excluded(low), Bound::Excluded(high)) if low == high))
}
