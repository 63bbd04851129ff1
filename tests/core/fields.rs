//! Keys of several fields, and the empty scans that fix their leading ones.

use bloomrf::Filter;

use crate::schemas::{self, Scans, Schema};
use crate::workloads::{last_byte_changed, rate, settings};

/// A tenth of what the benchmark has, so headers cost more and rates are a little higher.
const KEYS: usize = 10_000;

fn build(keys: &[Vec<u8>], bits: u32) -> Filter<[u8]> {
    Filter::build(keys, &settings(&format!("bits_per_key={bits}"))).unwrap()
}

/// The worst rate of a file's kinds of scan, as a multiple of the aim for that kind.
fn worst(schema: &Schema, is_thin: bool) -> f64 {
    let file = schema.file(KEYS, is_thin, 1);
    let keys = file.keys();
    let filter = build(&keys, 22);
    assert!(keys.iter().all(|key| filter.may_contain(key)));
    let near = rate(last_byte_changed(&keys, 10_000), |key| filter.may_contain(&key));
    assert!(near <= 0.012, "{schema:?}: {near}");
    let aim = |scans: &Scans| if is_thin || scans.are_windows { 0.08 } else { 0.04 };
    file.scans(2_000).iter().map(|scans| scans.rate(&filter) / aim(scans)).fold(0.0, f64::max)
}

#[test]
fn every_kind_of_scan_prunes_on_the_layouts_of_real_systems() {
    for (name, schema) in schemas::named() {
        let both = [false, true].map(|is_thin| worst(&schema, is_thin));
        assert!(both.iter().all(|&worst| worst <= 1.0), "{name}: {both:?}");
    }
}

/// A thin file of three or four fields has about one key a group at every level, and the budget
/// cannot serve them all. Three of these 24 files miss their aim, by up to a quarter.
#[test]
fn most_random_schemas_prune_as_well() {
    let mut all: Vec<f64> =
        (0..24).map(|seed| worst(&Schema::random(2_000 + seed / 2), seed % 2 == 1)).collect();
    all.sort_by(f64::total_cmp);
    assert!(all[12] < 0.1 && all[20] <= 1.0 && all[23] < 1.3, "{all:?}");
}

#[test]
fn more_bits_are_never_clearly_worse() {
    for seed in 0..10 {
        let schema = Schema::random(3_000 + seed);
        let file = schema.file(KEYS, seed % 2 == 1, seed);
        let (keys, scans) = (file.keys(), file.scans(2_000));
        let mut best = vec![1.0f64; scans.len()];
        for bits in [10, 14, 18, 22, 32, 64] {
            let filter = build(&keys, bits);
            for (scans, best) in scans.iter().zip(&mut best) {
                let rate = scans.rate(&filter);
                assert!(
                    rate <= 1.5 * *best + 0.02,
                    "{schema:?}, {} at {bits}: {rate} after {best}",
                    scans.name
                );
                *best = best.min(rate);
            }
        }
    }
}

#[test]
fn one_long_key_leaves_the_plan_alone() {
    let mut keys = schemas::named()[1].1.file(1_000, false, 1).keys();
    let layers = |keys: &[Vec<u8>]| build(keys, 22).info().layers.matches(';').count();
    let (before, others) = (layers(&keys), last_byte_changed(&keys, 2_000));
    keys.push([&keys[500][..], &vec![b'x'; 1_000_000]].concat());
    let filter = build(&keys, 22);
    assert!(layers(&keys).abs_diff(before) <= 1 && filter.as_bytes().len() < 4 * keys.len());
    assert!(keys.iter().all(|key| filter.may_contain(key)));
    assert!(rate(others, |key| filter.may_contain(&key)) <= 0.02);
}

#[test]
fn a_handful_of_keys_prune_too() {
    for count in [1, 2, 3, 8, 20] {
        let filter =
            Filter::<str>::build((0..count).map(|n| format!("{}", n * n * 7_919)), &settings(""))
                .unwrap();
        assert!(rate(0..5_000, |n| filter.may_contain(&format!("{n}x"))) < 0.01, "{count} keys");
    }
}
