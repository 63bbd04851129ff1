//! The forms in which keys, ranges and filters are passed.

use bloomrf::{Filter, OnlineFilter, Settings};

use crate::workloads::{far, rate, uniform};

#[test]
fn keys_are_taken_as_users_hold_them() {
    let settings = Settings::default();
    let (strings, slices) = (vec!["ab".to_owned(), "cd".to_owned()], ["ab", "cd"]);
    let text = Filter::<str>::build(&strings, &settings).unwrap();
    assert_eq!(text, Filter::<str>::build(&slices[..], &settings).unwrap());
    assert_eq!(text, strings.iter().collect::<Filter<str>>());

    let bytes = Filter::<[u8]>::build(&vec![b"ab".to_vec(), b"cd".to_vec()], &settings).unwrap();
    assert_eq!(bytes, Filter::<[u8]>::build([b"ab", b"cd"], &settings).unwrap());
    assert!(bytes.may_contain_range(b"a"..b"b") && !bytes.may_contain_range(b"x"..b"y"));

    let mut online = OnlineFilter::<u64>::new(100, &settings).unwrap();
    online.extend([1, 2, 3]);
    assert!(online.may_contain(2));
}

#[test]
fn the_key_type_is_still_inferred() {
    let settings = Settings::default();
    let numbers: Filter<u64> = Filter::build([1, 5, 9], &settings).unwrap();
    let text: Filter<str> = Filter::build(["a"], &settings).unwrap();
    assert!(
        numbers.may_contain_range(..)
            && numbers.may_contain_range(2..6)
            && text.may_contain_range("a"..)
    );
}

#[test]
fn a_budget_chosen_by_rate_gives_that_rate() {
    let keys = uniform(30_000, 1);
    let bits = [0.02, 0.001].map(|wanted| {
        let settings = Settings::default().with_rate(30_000, wanted).unwrap();
        let filter = Filter::<u64>::build(&keys, &settings).unwrap();
        assert!(
            rate(far(&keys, settings.max_range(), 50_000), |range| filter.may_contain_range(range))
                < 1.3 * wanted
        );
        settings.bits_per_key()
    });
    assert!(bits[0] < bits[1] && Settings::default().with_rate(10, 0.0).is_err());
}

#[cfg(feature = "serde")]
#[test]
fn serde_carries_filters_and_settings() {
    let settings: Settings = "bits_per_key=30;near=0.25".parse().unwrap();
    let filter = Filter::<u64>::build([1, 500], &settings).unwrap();
    let json = serde_json::to_string(&(&filter, settings)).unwrap();
    assert_eq!(serde_json::from_str::<(Filter<u64>, Settings)>(&json).unwrap(), (filter, settings));
    assert!(serde_json::from_str::<(Filter<str>, Settings)>(&json).is_err());
}
