//! Theory against measurement.

use bloomrf::{Advice, Filter, bounds};
use rand::RngExt;

use crate::LAYOUTS;
use crate::workloads::*;

#[test]
fn predicted_rates_are_within_a_quarter_of_measured_ones() {
    let (keys, mut rng) = (uniform(20_000, 1), rng(2));
    let mut compared = 0;
    for text in LAYOUTS
        .into_iter()
        .flat_map(|layout| [10, 16].map(|bits| format!("{layout};bits_per_key={bits}")))
    {
        let (filter, advice) = (
            Filter::<u64>::build(&keys, &settings(&text)).unwrap(),
            Advice::new(20_000, &settings(&text)).unwrap(),
        );
        for level in (0..48).step_by(5) {
            let ranges =
                empty_ranges(&keys, 1 << level, 20_000, || rng.random::<u64>() >> level << level);
            let measured = rate(filter.may_contain_range_batch(&ranges), |maybe| maybe);
            // Below this, so few queries say too little.
            if measured > 0.01 {
                assert!(
                    (advice.level_rate(level) / measured - 1.0).abs() < 0.25,
                    "{text}, level {level}: {} and {measured}",
                    advice.level_rate(level)
                );
                compared += 1;
            }
        }
    }
    assert!(compared > 20);
}

#[test]
fn the_lower_bounds_fall_with_the_budget_and_rise_with_the_width() {
    let limit = |bits, width| bounds::range_limit(1_000_000, bits, width);
    assert_eq!(bounds::point_limit(10.0), 1.0 / 1024.0);
    assert!(
        bounds::point_limit(22.0) <= limit(22.0, 16)
            && limit(22.0, 16) < limit(22.0, 1024)
            && limit(22.0, 1024) < limit(16.0, 1024)
    );
    // About width / 2^bits, less a constant.
    assert!((0.1..1.0).contains(&(limit(22.0, 1024) * 4096.0)));
}
