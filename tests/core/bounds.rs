//! `next_bound` and `previous_bound`.

use std::collections::BTreeSet;

use bloomrf::Filter;
use proptest::prelude::*;

use crate::strategies::{any_settings, as_planned, config};
use crate::workloads::{settings, uniform};

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn no_number_lies_before_its_bound(keys in prop::collection::vec((any::<i64>(), 0..64u32), 0..300), settings in any_settings(), from in 0..300usize) {
        let all: Vec<i64> = keys.into_iter().map(|(key, shift)| key >> shift).collect();
        let stored: BTreeSet<i64> = all.iter().copied().take(from).collect();
        let filter = as_planned(Filter::<i64>::build(&stored, &settings).unwrap(), &settings);
        for &key in &all {
            if let Some(&next) = stored.range(key..).next() {
                prop_assert!(filter.next_bound(key).is_some_and(|bound| (key..=next).contains(&bound)));
            }
            if let Some(&previous) = stored.range(..=key).next_back() {
                prop_assert!(filter.previous_bound(key).is_some_and(|bound| (previous..=key).contains(&bound)));
            }
        }
    }

    #[test]
    fn no_string_lies_before_its_bound(all in prop::collection::vec("[abé\\x00]{0,3}(/[0-9]{0,12})?", 0..400), settings in any_settings(), from in 0..400usize) {
        let stored: BTreeSet<&String> = all.iter().take(from).collect();
        let filter = as_planned(Filter::<str>::build(&stored.iter().map(|key| key.as_str()).collect::<Vec<_>>(), &settings).unwrap(), &settings);
        for key in &all {
            if let Some(&next) = stored.range::<&String, _>(key..).next() {
                prop_assert!(filter.next_bound(key).is_some_and(|bound| (key..=next).contains(&&bound)));
            }
            if let Some(&previous) = stored.range::<&String, _>(..=key).next_back() {
                prop_assert!(filter.previous_bound(key).is_some_and(|bound| (previous..=key).contains(&&bound)));
            }
        }
    }
}

#[test]
fn bounds_cover_most_of_the_gap() {
    let keys = uniform(20_000, 1);
    let filter = Filter::<u64>::build(&keys, &settings("")).unwrap();
    let is_tight = |pair: &&[u64]| {
        let (middle, slack) = (pair[0].midpoint(pair[1]), (pair[1] - pair[0]) / 10);
        pair[1] - filter.next_bound(middle).unwrap() < slack
            && filter.previous_bound(middle).unwrap() - pair[0] < slack
    };
    assert!(keys.windows(2).filter(is_tight).count() > 19_500);
    assert_eq!((filter.previous_bound(0), filter.next_bound(u64::MAX)), (None, None));
}
