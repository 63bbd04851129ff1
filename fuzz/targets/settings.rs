//! Option strings. What parses must print, parse back, and build a filter that finds its keys.

#![no_main]

use bloomrf::{Filter, Settings};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(settings) = text.parse::<Settings>() else { return };
    assert_eq!(settings.to_string().parse(), Ok(settings));
    let keys = [0, 5, 1 << 20, 1 << 40, u64::MAX];
    let filter = Filter::<u64>::build(keys, &settings).expect("a filter");
    assert!(keys.into_iter().all(|key| filter.may_contain(key)));
});
