//! Keys of several fields, and the empty scans that fix their leading ones.

use bloomrf::Filter;

use crate::key_sets::{KeySet, files_read};
use crate::schemas::{self, Scans, Schema};
use crate::serialised;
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

#[test]
fn every_random_schema_meets_its_limit() {
    for seed in 2_000..2_024 {
        let schema = Schema::varied(seed);
        for is_thin in [false, true] {
            let set = KeySet::of_schema(&schema, KEYS, is_thin, seed);
            let (rate, scan) = set.worst(&build(&set.keys, 22));
            assert!(rate <= 0.15, "{schema:?}, thin: {is_thin}, {scan}: {rate}");
        }
    }
}

/// A thin file of three fields has a third of its bits for each, and may pass twice the aim.
#[test]
fn keys_in_every_coding_prune() {
    let named = serialised::named().into_iter().map(|(_, schema)| schema);
    let random = (2_000..2_060).map(serialised::random).filter(|schema| schema.fields.len() == 2);
    for schema in named.chain(random) {
        let [whole, thin] = [false, true].map(|is_thin| worst(&schema, is_thin));
        let most = if schema.fields.len() > 2 { 2.0 } else { 1.0 };
        assert!(whole <= 1.0 && thin <= most, "{schema:?}: {whole}, {thin}");
    }
}

/// The last field's upper bytes follow from the id, so each stretch of ids has a look of its own.
#[test]
fn a_counter_is_not_cut_into_tables() {
    let rows =
        (0..200_000u64).filter(|row| row.wrapping_mul(0x9e37_79b9_7f4a_7c15) < u64::MAX / 100);
    let keys: Vec<_> =
        rows.map(|row| [row / 4, row % 4, row].map(u64::to_be_bytes).concat()).collect();
    let layers = build(&keys, 22).info().layers;
    assert!(!layers.contains("sections"), "{layers}");
}

/// Each file has 3,000 keys, so headers cost more than in the benchmark, whose median is lower.
#[test]
fn seeks_read_few_of_20_files_and_no_more_with_more_bits() {
    let mut all = Vec::new();
    for schema in (2_000..2_041).map(Schema::random) {
        let rows = schema.file(60_000, false, 1).keys();
        let [usual, more] =
            [22, 32].map(|bits| files_read(&rows, 2, &settings(&format!("bits_per_key={bits}"))));
        assert!(more <= usual + 0.5, "{schema:?}: {usual}, and then {more}");
        all.push(usual);
    }
    all.sort_by(f64::total_cmp);
    assert!(all[all.len() / 2] <= 4.5, "{all:?}");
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
