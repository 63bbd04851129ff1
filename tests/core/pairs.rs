//! The two-attribute filter.

use bloomrf::{Filter, OnlineFilter};
use proptest::prelude::*;
use rand::RngExt;

use crate::LAYOUTS;
use crate::strategies::{any_settings, as_planned, config};
use crate::workloads::{rate, rng, settings};

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn no_pair_is_lost(rows in prop::collection::vec((any::<i64>(), 0..64u32, prop::num::f64::NORMAL), 0..200), settings in any_settings(), slack in 0..1000i64) {
        let rows: Vec<(i64, f64)> = rows.into_iter().map(|(first, shift, second)| (first >> shift, second)).collect();
        let filter = Filter::<(i64, f64)>::from_bytes(as_planned(Filter::<(i64, f64)>::build(&rows, &settings).unwrap(), &settings).into_bytes()).unwrap();
        for &(first, second) in &rows {
            prop_assert!(filter.may_contain((first, second)));
            prop_assert!(filter.may_contain_first_in(first.saturating_sub(slack)..=first, second));
            prop_assert!(filter.may_contain_first_in(first.., second));
            prop_assert!(filter.may_contain_second_in(first, second..=second + slack as f64));
            prop_assert!(filter.may_contain_second_in(first, ..=second));
        }
    }
}

#[test]
fn attributes_that_are_each_present_but_never_together_are_rejected() {
    let mut rng = rng(1);
    // The ids share their top 40 bits.
    let rows: Vec<(u32, u64)> = (0..20_000)
        .map(|index| (rng.random_range(0..1 << 20), (0x12_3456_789a << 24) + 7 * index))
        .collect();
    for layout in LAYOUTS {
        let filter =
            Filter::<(u32, u64)>::build(&rows, &settings(&format!("{layout};max_range=16")))
                .unwrap();
        let crossed = || rows.windows(2).map(|two| (two[0].0, two[1].1));
        // Two separate filters would pass them all. The paper's coding has 32 bits for each, so
        // these are near queries to it. Each limit is a little above the seeded rate.
        let most = match layout {
            "layout=fitted" => 0.027,
            "layout=basic" => 0.27,
            _ => 0.34,
        };
        let points = rate(crossed(), |pair| filter.may_contain(pair));
        let ranges = rate(crossed(), |(first, second)| {
            filter.may_contain_first_in(first..first + 16, second)
        });
        assert!(points.max(ranges) < most, "{layout}: {points} and {ranges}");
    }
}

#[test]
fn ids_that_come_in_clusters_waste_no_bits() {
    let mut rng = rng(3);
    // Each batch has a few clusters of even ids, which makes the words of its pairs seem to have fields.
    let rows: Vec<(u32, u64)> = (0..20_000)
        .map(|_| {
            let [batch, cluster, id] = [400, 20, 500].map(|count| rng.random_range(0..count));
            (20 * batch as u32, batch << 32 | cluster << 24 | id << 1)
        })
        .collect();
    let rates = [10, 14, 18, 22].map(|bits| {
        let settings = settings(&format!("bits_per_key={bits}"));
        let filter = Filter::<(u32, u64)>::build(&rows, &settings).unwrap();
        rate(&rows, |&(first, id)| filter.may_contain_first_in(first..first + 200, id + 1))
    });
    assert!(rates.iter().all(|&rate| rate < 0.03) && rates[3] < 0.01, "{rates:?}");
}

#[test]
fn each_bit_more_is_no_worse_for_a_range_beside_an_ids_own_value() {
    let mut rng = rng(4);
    let rows: Vec<(u32, u64)> =
        (0..5_000).map(|_| (rng.random_range(0..8_000), rng.random::<u64>())).collect();
    let asked: Vec<_> = rows.iter().filter(|(first, _)| *first >= 500).collect();
    let mut best = 1.0f64;
    for bits in 8..=28 {
        let settings = settings(&format!("bits_per_key={bits}"));
        let stored = Filter::<(u32, u64)>::build(&rows, &settings).unwrap().into_bytes();
        let filter = Filter::<(u32, u64)>::from_bytes(stored).unwrap();
        assert!(rows.iter().all(|&pair| filter.may_contain(pair)));
        let rate =
            rate(&asked, |&&(first, id)| filter.may_contain_first_in(first - 500..first - 200, id));
        assert!(rate <= 1.1 * best + 0.01, "at {bits}: {rate} after {best}");
        best = best.min(rate);
    }
    assert!(best < 0.01, "{best}");
}

#[test]
fn pairs_can_be_inserted_online() {
    let filter = OnlineFilter::<(u64, i32)>::new(1000, &settings("")).unwrap();
    filter.insert((u64::MAX, -5));
    assert!(
        filter.may_contain_second_in(u64::MAX, -9..0)
            && filter.may_contain_first_in(u64::MAX - 1.., -5)
    );
    assert!(!filter.may_contain((u64::MAX, 5)));
}

#[test]
fn one_outlier_does_not_ruin_the_windows() {
    const MONTH: u64 = 30 * 86_400_000;
    let mut rng = rng(2);
    let mut row = || (rng.random_range(0..200u32), 1_700_000_000_000 + rng.random_range(0..MONTH));
    let mut rows: Vec<(u32, u64)> = (0..20_000).map(|_| row()).collect();
    rows.sort_unstable();
    let is_empty = |&(tenant, from): &(u32, u64)| {
        rows.get(rows.partition_point(|&row| row < (tenant, from)))
            .is_none_or(|&row| row > (tenant, from + 60_000))
    };
    let windows: Vec<_> = (0..10_000).map(|_| row()).filter(is_empty).collect();
    for bits in ["bits_per_key=22", "bits_per_key=128"] {
        let [plain, with_outlier] = [None, Some((0, u64::MAX))].map(|outlier| {
            let filter =
                Filter::<(u32, u64)>::build(rows.iter().copied().chain(outlier), &settings(bits))
                    .unwrap();
            rate(&windows, |&(tenant, from)| {
                filter.may_contain_second_in(tenant, from..=from + 60_000)
            })
        });
        assert!(
            with_outlier <= 1.25 * plain + 0.005 && plain < 0.03,
            "{bits}: {plain} and {with_outlier}"
        );
    }
}
