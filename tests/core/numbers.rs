//! No false negative on numbers, with a `BTreeSet` as the oracle.

use std::collections::BTreeSet;

use bloomrf::{Error, Filter};
use proptest::prelude::*;
use rand::RngExt;

use crate::LAYOUTS;
use crate::strategies::{any_settings, as_planned, bounds, config};
use crate::workloads::{rng, settings};

#[test]
fn every_range_of_a_byte_is_answered_safely() {
    let mut rng = rng(1);
    for layout in LAYOUTS {
        for (count, bits) in [(0, 22), (1, 22), (3, 4), (9, 12), (40, 2), (40, 22), (256, 1)] {
            let keys: BTreeSet<u8> = (0..count).map(|_| rng.random()).collect();
            let filter =
                Filter::<u8>::build(&keys, &settings(&format!("{layout};bits_per_key={bits}")))
                    .unwrap();
            for (low, high) in (0..=255).flat_map(|low| (low..=255).map(move |high| (low, high))) {
                assert!(
                    filter.may_contain_range(low..=high) || keys.range(low..=high).next().is_none(),
                    "{layout} {keys:?} {low} {high}"
                );
            }
        }
    }
}

/// Runs of keys, each with its own start, spacing and jitter.
fn keys() -> impl Strategy<Value = BTreeSet<u64>> {
    let start =
        prop_oneof![Just(0), Just(u64::MAX), (0..64).prop_map(|bit| 1u64 << bit), any::<u64>()];
    prop::collection::vec(
        (start, 0..64u32, 0..64u32, prop_oneof![1..4u64, 1..400u64], any::<u64>()),
        0..8,
    )
    .prop_map(|runs| {
        let run = |(start, spacing, jitter, count, seed): (u64, u32, u32, u64, u64)| {
            let mut rng = rng(seed);
            let offset = move |index: u64| {
                (index.wrapping_sub(count / 2) << spacing)
                    .wrapping_add(rng.random::<u64>() >> 1 >> jitter.max(63 - spacing))
            };
            (0..count).map(offset).map(move |offset| start.wrapping_add(offset))
        };
        runs.into_iter().flat_map(run).collect()
    })
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn no_key_is_lost(keys in keys(), settings in any_settings(), seed: u64) {
        let built = as_planned(Filter::<u64>::build(&keys, &settings).unwrap(), &settings);
        let shifted = [&[0], built.as_bytes()].concat();
        let filter = Filter::<u64, _>::from_bytes(&shifted[1..]).unwrap();
        prop_assert!(built.as_bytes().len() as f64 <= 1.01 * keys.len() as f64 * settings.bits_per_key() / 8.0 + 512.0);
        prop_assert!(keys.iter().all(|&key| filter.may_contain(key)));

        let mut rng = rng(seed);
        let mut end = |key: u64| {
            let level = rng.random_range(0..64);
            let inside = (1u64 << level) - 1;
            [key, key & !inside, key | inside, key.saturating_add(inside), key.saturating_sub(inside), key.wrapping_add(1), key.wrapping_sub(1)][rng.random_range(0..7)]
        };
        let ends: Vec<_> = keys.iter().step_by(keys.len() / 150 + 1).chain(&[0, u64::MAX]).map(|&key| (end(key), end(key))).collect();
        let ranges: Vec<_> = ends.iter().flat_map(|&(a, b)| bounds(a.min(b), a.max(b))).collect();
        for (&range, maybe) in ranges.iter().zip(filter.may_contain_range_batch(&ranges)) {
            prop_assert!(maybe || keys.range(range).next().is_none(), "{:?}", range);
            prop_assert_eq!(built.may_contain_range(range), maybe);
        }
        let points: Vec<u64> = ends.iter().map(|ends| ends.0).collect();
        prop_assert_eq!(filter.may_contain_batch(&points), points.iter().map(|&key| built.may_contain(key)).collect::<Vec<_>>());
    }
}

macro_rules! keeps_order {
    ($($name:ident: $type:ty),*) => {$(
        #[test]
        fn $name() {
            let mut rng = rng(2);
            let random = (0..60).map(|_| rng.random::<$type>() >> rng.random_range(0..<$type>::BITS));
            let keys: BTreeSet<$type> = random.chain([<$type>::MIN, 0, <$type>::MAX]).collect();
            for layout in LAYOUTS {
                let filter = Filter::<$type>::build(&keys, &settings(layout)).unwrap();
                for &key in &keys {
                    assert!(filter.may_contain(key), "{layout} {key}");
                    assert!(filter.may_contain_range(..=key) && filter.may_contain_range(key..), "{layout} {key}");
                    assert!(filter.may_contain_range(key.saturating_sub(3)..=key.saturating_add(3)), "{layout} {key}");
                    assert_eq!(filter.may_contain_range_batch(&[key..key, key..key.saturating_add(1)]), [false, key < <$type>::MAX]);
                }
            }
        }
    )*};
}

keeps_order!(u16_keys: u16, u32_keys: u32, u128_keys: u128, i8_keys: i8, i16_keys: i16, i32_keys: i32, i64_keys: i64, i128_keys: i128);

macro_rules! float_rules {
    ($($name:ident: $type:ty),*) => {$(
        #[test]
        fn $name() {
            let ascending = [<$type>::NEG_INFINITY, <$type>::MIN, -1.5, -<$type>::MIN_POSITIVE, 0.0, <$type>::from_bits(1), 2.0, <$type>::INFINITY, <$type>::NAN];
            for layout in LAYOUTS {
                for (at, key) in ascending.into_iter().enumerate() {
                    let filter = Filter::<$type>::build([key], &settings(layout)).unwrap();
                    for (low, high) in ascending[..=at].iter().flat_map(|&low| ascending[at..].iter().map(move |&high| (low, high))) {
                        assert!(filter.may_contain_range(low..=high), "{layout}: {key} in {low}..={high}");
                    }
                }
                let of = |key: $type| Filter::<$type>::build([key], &settings(layout)).unwrap().into_bytes();
                assert_eq!(of(-0.0), of(0.0));
                assert_eq!(of(-<$type>::NAN), of(<$type>::NAN));
            }
        }
    )*};
}

float_rules!(f32_keys: f32, f64_keys: f64);

#[test]
fn a_filter_opens_only_as_its_own_key_type() {
    let bytes = Filter::<i64>::build([1], &settings("")).unwrap().into_bytes();
    let error = Filter::<f64, _>::from_bytes(&bytes).unwrap_err();
    assert_eq!(error, Error::KeyType { stored: "i64".into(), requested: "f64".into() });
}
