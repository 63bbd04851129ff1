//! Seeded false-positive rates, at a fraction of the sizes that the benchmark measures.

use bloomrf::Filter;
use rand::RngExt;

use crate::LAYOUTS;
use crate::workloads::*;

const QUERIES: usize = 40_000;

fn build(keys: &[u64], text: &str) -> Filter<u64> {
    let filter = Filter::build(keys, &settings(text)).unwrap();
    assert!(
        8.0 * filter.as_bytes().len() as f64
            <= 1.001 * settings(text).bits_per_key() * keys.len() as f64
    );
    filter
}

#[test]
fn uniform_keys() {
    let keys = uniform(100_000, 1);
    for (text, place, width, most) in [
        ("", far as fn(&[u64], u64, usize) -> _, 2, 0.002),
        ("", far, 100_000_000_000, 0.002),
        ("", near, 1, 0.012),
        ("near=0;bits_per_key=16", far, 1 << 20, 0.0003),
        ("near=1;max_range=16", near, 16, 0.001),
        ("layout=tuned;near=0", far, 10_000_000_000, 0.02),
        ("layout=basic", far, 1 << 14, 0.017),
    ] {
        let filter = build(&keys, text);
        let rate = rate(place(&keys, width, QUERIES), |range| filter.may_contain_range(range));
        assert!(rate <= most, "{text}, width {width}: {rate}");
    }
}

#[test]
fn a_slice_of_the_domain() {
    let keys = sorted(uniform(50_000, 2).into_iter().map(|key| (1234 << 52) + (key >> 12)));
    let filter = build(&keys, "");
    assert!(
        rate(far(&keys, 10_000_000, QUERIES), |range| filter.may_contain_range(range)) <= 0.002
    );
}

#[test]
fn ids_with_gaps_between_them() {
    let (keys, others) = hold_out(ids_with_gaps(100_000));
    let filter = build(&keys, "");
    assert!(rate(others, |key| filter.may_contain(key)) <= 0.012);
}

#[test]
fn every_layout_of_group_and_time() {
    for layout in &GROUP_LAYOUTS {
        let series = Series::new(layout, 20, 1_000);
        let filter =
            Filter::<[u8]>::build(series.keys.iter().map(Vec::as_slice), &settings("")).unwrap();
        for part in [10, 10_000] {
            let rate = rate(series.windows(part, 3_000), |window| {
                filter.may_contain_range(&window.start[..]..&window.end[..])
            });
            assert!(rate <= 0.02, "{}: {rate}", layout.name);
        }
        assert!(
            rate(last_byte_changed(&series.keys, 20_000), |key| filter.may_contain(&key)) <= 0.012,
            "{}",
            layout.name
        );
    }
}

#[test]
fn keys_that_share_their_offset_in_every_word_do_no_harm() {
    // The low six of every seven bits are a key's offset in a word of the basic layout.
    let offsets = (0..4).fold(0, |mask, layer| mask | 63u64 << (7 * layer));
    for layout in LAYOUTS {
        let [plain, degenerate] = [0, offsets].map(|fixed| {
            let (keys, mut rng) =
                (sorted(uniform(50_000, 3).into_iter().map(|key| key | fixed)), rng(4));
            let filter = build(&keys, &format!("{layout};bits_per_key=12"));
            rate(empty_ranges(&keys, 1, 100_000, || rng.random::<u64>() | fixed), |range| {
                filter.may_contain_range(range)
            })
        });
        assert!(degenerate < 2.0 * plain, "{layout}: {degenerate} and {plain}");
    }
}
