//! What must hold of the filter of any keys. The property tests and the fuzzer share this check.

use bloomrf::{Filter, Layout};
use rand::RngExt;

use crate::structured::Case;

/// It is planned, within its budget, and finds each key by point, by prefix and by range.
pub fn check(mut case: Case) {
    let settings = case.settings.parse().expect("valid settings");
    let stored = Filter::<[u8]>::build(&case.keys, &settings).expect("a filter").into_bytes();
    let filter = Filter::<[u8]>::from_bytes(stored).expect("a readable filter");
    let (info, settings) = (filter.info(), &case.settings);
    // The builder turns to another layout if the planner panics, or cannot keep to the budget.
    assert_eq!(info.layout, Layout::Fitted, "{settings}: {info:?}");
    assert!(filter.as_bytes().len() <= case.most_bytes(case.keys.len()), "{settings}: {info:?}");

    for (index, key) in case.keys.iter().enumerate() {
        let prefix = &key[..case.rng.random_range(0..=key.len())];
        assert!(filter.may_contain(key) && filter.may_contain_prefix(prefix), "{key:02x?}");
        let next = case.keys.get(index + 1);
        assert!(
            next.is_none_or(|next| filter.may_contain_range(&key[..]..&next[..])),
            "{key:02x?}"
        );
    }
}
