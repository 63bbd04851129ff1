//! No keys hang the builder, panic it, or take it past its budget.

use std::sync::mpsc;
use std::time::Duration;

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};

use crate::planned;
use crate::strategies::config;
use crate::structured::Case;
use crate::workloads::{rng, sorted};

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn structured_keys_are_planned_within_the_budget(input in prop::collection::vec(any::<u8>(), 400)) {
        check(Case::new(&input));
    }
}

/// Fails, and does not stall the other tests, if the builder never returns.
fn check(case: Case) {
    let (done, waiting) = mpsc::channel();
    std::thread::spawn(move || {
        planned::check(case);
        done.send(())
    });
    waiting.recv_timeout(Duration::from_secs(600)).expect("the check panicked or hung");
}

fn check_at(bits_per_key: f64, keys: impl Iterator<Item = Vec<u8>>) {
    let settings = format!("bits_per_key={bits_per_key}");
    check(Case { keys: sorted(keys), bits_per_key, settings, rng: SeedableRng::seed_from_u64(1) });
}

#[test]
fn a_first_field_may_be_one_punctuation_mark() {
    let usual = (0..9).map(|at| format!("--{}|", 4_182_060 + 3_361 * at).into_bytes());
    check_at(22.0, usual.chain([b"$-6763848|".to_vec()]));

    let mut rng = rng(1);
    let tagged = |at: u32| {
        let tag = if at < 1_000 { b'#' } else { rng.random() };
        [&[tag, b':'][..], &rng.random::<[u8; 4]>()].concat()
    };
    check_at(22.0, (0..1_031).map(tagged));
}

#[test]
fn numbers_that_end_with_a_delimiter_keep_to_a_small_budget() {
    for bits_per_key in [1.0, 2.0, 10.0] {
        let mut rng = rng(1);
        let key = |_| format!("{}#", rng.random_range(0..1_000_000)).into_bytes();
        check_at(bits_per_key, (0..3_000).map(key));
    }
}
