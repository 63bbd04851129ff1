//! Filters that are filled while they answer.

use std::sync::atomic::{AtomicUsize, Ordering};

use bloomrf::{Error, Filter, OnlineFilter};

use crate::workloads::{far, rate, settings, uniform};

const ONLINE_LAYOUTS: [&str; 2] = ["layout=basic", "layout=tuned"];

#[test]
fn a_key_is_found_on_every_thread_once_its_insert_has_returned() {
    for layout in ONLINE_LAYOUTS {
        let shards: Vec<_> =
            (0..3).map(|seed| (uniform(20_000, seed), AtomicUsize::new(0))).collect();
        let filter = &OnlineFilter::<u64>::new(60_000, &settings(layout)).unwrap();
        std::thread::scope(|threads| {
            for (keys, done) in &shards {
                threads.spawn(move || {
                    for &key in keys {
                        filter.insert(key);
                        done.fetch_add(1, Ordering::Release);
                    }
                });
                threads.spawn(move || {
                    for (index, &key) in keys.iter().enumerate() {
                        while done.load(Ordering::Acquire) <= index {
                            std::thread::yield_now();
                        }
                        assert!(
                            filter.may_contain(key) && filter.may_contain_range(key - 1000..=key)
                        );
                    }
                });
            }
        });
    }
}

#[test]
fn an_overfilled_filter_loses_nothing_and_knows_its_rate() {
    for layout in ONLINE_LAYOUTS {
        let (keys, filter) =
            (uniform(60_000, 1), OnlineFilter::<u64>::new(20_000, &settings(layout)).unwrap());
        assert!(filter.expected_rate(1) < 1e-9);
        keys.iter().for_each(|&key| filter.insert(key));
        assert!(keys.iter().all(|&key| filter.may_contain(key)));
        let measured = rate(far(&keys, 1, 50_000), |range| filter.may_contain_range(range));
        assert!(
            (filter.expected_rate(1) / measured - 1.0).abs() < 0.25,
            "{layout}: {} and {measured}",
            filter.expected_rate(1)
        );
        assert!(filter.snapshot().info().keys.abs_diff(60_000) < 3_000);
    }
}

#[test]
fn united_shards_equal_one_filter_of_all_keys() {
    for layout in ONLINE_LAYOUTS {
        let keys = uniform(3_000, 1);
        let of = |keys: &[u64]| {
            let filter = OnlineFilter::<u64>::new(3_000, &settings(layout)).unwrap();
            keys.iter().for_each(|&key| filter.insert(key));
            filter
        };
        let united = of(&keys[..1_000]);
        united.unite(&of(&keys[1_000..2_000])).unwrap();
        united
            .unite(&Filter::<u64>::from_bytes(of(&keys[2_000..]).snapshot().into_bytes()).unwrap())
            .unwrap();
        assert_eq!(united.snapshot().as_bytes(), of(&keys).snapshot().as_bytes());
        assert_eq!(
            united.unite(&OnlineFilter::new(9_000, &settings(layout)).unwrap()),
            Err(Error::LayoutMismatch)
        );
    }
}

#[test]
fn strings_can_be_inserted_online() {
    let filter = OnlineFilter::<str>::new(1_000, &settings("")).unwrap();
    ["", "pear", "watermelons"].into_iter().for_each(|key| filter.insert(key));
    assert!(
        filter.may_contain("")
            && filter.may_contain_prefix("pe")
            && filter.may_contain_range("watermelon".."watermelont")
    );
    assert!(!filter.may_contain("peach"));
}

#[test]
fn what_cannot_be_built_online_is_refused() {
    assert!(
        matches!(OnlineFilter::<u64>::new(10, &settings("layout=fitted")), Err(Error::Setting { name, .. }) if name == "layout")
    );
    assert_eq!(
        OnlineFilter::<(u8, u8)>::new(u64::MAX, &settings("")).unwrap_err(),
        Error::TooLarge
    );
}

#[test]
fn strings_that_share_their_start_are_told_apart() {
    let shapes: [fn(u64) -> String; 3] = [
        |n| format!("user:{n:08}"),
        |n| format!("/srv/data/logs/{}/{n}.log", n / 100),
        |n| format!("2024-03-20T{:02}:{:02}:{:02}Z", n / 3600, n / 60 % 60, n % 60),
    ];
    for key in shapes {
        let filter = OnlineFilter::<str>::new(10_000, &settings("")).unwrap();
        (0..10_000).for_each(|n| filter.insert(&key(2 * n)));
        let points = rate(0..10_000, |n| filter.may_contain(&key(2 * n + 1)));
        // A Bloom filter of 11 bits a key passes 0.51%.
        assert!(points < 0.0065 && filter.expected_rate(1) > points / 3.0, "{}: {points}", key(1));
        let prefix = |n: u64| key(40_000 + 7 * n)[..key(40_000 + 7 * n).len() - 2].to_owned();
        let prefixes = rate(0..5_000, |n| filter.may_contain_prefix(&prefix(n)));
        assert!(prefixes < 0.05, "{}: {prefixes}", key(1));
    }
    let filter = OnlineFilter::<u128>::new(10_000, &settings("")).unwrap();
    (0..10_000).for_each(|n| filter.insert(2 * n));
    assert!(rate(0..10_000, |n| filter.may_contain(2 * n + 1)) < 0.0065);
}

#[test]
fn dense_ids_are_counted() {
    let filter = OnlineFilter::<u64>::new(50_000, &settings("")).unwrap();
    (0..100_000).for_each(|n| filter.insert(n / 2));
    assert!(filter.snapshot().info().keys.abs_diff(50_000) < 3_000);
}

#[test]
fn a_growing_filter_keeps_its_rates() {
    let keys = uniform(100_000, 1);
    let rates = |count: usize| {
        let filter = OnlineFilter::<u64>::growing(1_000, &settings("")).unwrap();
        let keys: Vec<u64> = keys.iter().copied().step_by(keys.len() / count).collect();
        std::thread::scope(|threads| {
            for part in keys.chunks(count / 2) {
                threads.spawn(|| part.iter().for_each(|&key| filter.insert(key)));
            }
        });
        assert!(keys.iter().all(|&key| filter.may_contain(key)));
        [1, 1 << 20]
            .map(|width| rate(far(&keys, width, 100_000), |range| filter.may_contain_range(range)))
    };
    let (planned, grown) = (rates(1_000), rates(100_000));
    assert!((0..2).all(|at| grown[at] <= 5.0 * planned[at].max(5e-5)), "{planned:?} and {grown:?}");
}

#[test]
fn a_clone_and_a_reopened_filter_go_their_own_way() {
    let filter = OnlineFilter::<u64>::new(1_000, &settings("")).unwrap();
    filter.insert(1 << 60);
    for copy in [filter.clone(), OnlineFilter::reopen(filter.snapshot().as_bytes()).unwrap()] {
        copy.insert(7);
        assert!(copy.may_contain(1 << 60) && copy.may_contain(7) && !filter.may_contain(7));
    }
    assert!(
        OnlineFilter::<u64>::reopen(Filter::<u64>::build([1], &settings("")).unwrap().as_bytes())
            .is_err()
    );
}
