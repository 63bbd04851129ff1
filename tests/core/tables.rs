//! Files of several tables, and keys whose fields are not plain.

use bloomrf::Filter;
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::key_sets::{self, KeySet};
use crate::workloads::{rng, settings, sorted};

#[test]
fn every_kind_of_scan_prunes_on_mixed_and_irregular_keys() {
    for is_thin in [false, true] {
        for (name, set) in key_sets::named(20_000, is_thin) {
            let limit = if name.contains("tables") && !is_thin { 0.03 } else { 0.08 };
            let (rate, scan) = set.worst(&set.filter(&settings("")));
            assert!(rate <= limit, "{name}, thin: {is_thin}, {scan}: {rate}");
        }
    }
}

/// The rest are mostly in tables of a few groups, whose fields show no sign of their ends.
#[test]
fn nineteen_kinds_of_scan_in_twenty_prune_in_random_tables() {
    for has_tenants in [false, true] {
        let mut rates = Vec::new();
        for seed in 0..4 {
            let set = key_sets::tables(seed, 30_000, false, has_tenants);
            let filter = set.filter(&settings(""));
            rates.extend(set.scans.iter().map(|scans| scans.rate(&filter)));
        }
        let missed = rates.iter().filter(|&&rate| rate > 0.03).count();
        assert!(20 * missed <= rates.len(), "tenants: {has_tenants}, {rates:?}");
    }
}

/// One of these tables has so few rows that a tenant has one UUID, whose parts seem to follow from it.
#[test]
fn a_small_table_keeps_the_scans_of_its_first_fields() {
    let set = key_sets::tables(1011, 100_000, false, true);
    let (rate, scan) = set.worst(&set.filter(&settings("")));
    assert!(rate < 0.1, "{scan}: {rate}");
}

/// Strings that start as a stored key does, and go on as another does, or with odd bytes.
fn probes(keys: &[Vec<u8>], seed: u64) -> impl Iterator<Item = Vec<u8>> {
    let mut rng = rng(seed);
    std::iter::repeat_with(move || {
        let [start, other] = [(); 2].map(|()| keys.choose(&mut rng).unwrap());
        let at = rng.random_range(0..=start.len());
        let rest = match rng.random_range(0..4) {
            0 => Vec::new(),
            1 => other.get(at..).unwrap_or_default().to_vec(),
            2 => vec![*[0, b'/', b':', 0xff].choose(&mut rng).unwrap(); rng.random_range(1..12)],
            _ => [&[rng.random()], start.get(at + 1..).unwrap_or_default()].concat(),
        };
        [&start[..at], &rest].concat()
    })
}

fn assert_nothing_is_lost(keys: &[Vec<u8>], filter: &Filter<[u8]>, seed: u64) {
    assert!(keys.iter().all(|key| filter.may_contain(key)));
    for probe in probes(keys, seed).take(1_500) {
        let [first, after] =
            [keys.partition_point(|key| *key < probe), keys.partition_point(|key| *key <= probe)];
        if let Some(next) = keys.get(first) {
            let (low, high) = (&probe[..], &next[..]);
            assert!(filter.may_contain_range(low..=high), "{probe:?}");
            assert!(filter.may_contain_range_batch(&[low..=high])[0], "{probe:?}");
            assert!(!next.starts_with(&probe) || filter.may_contain_prefix(&probe), "{probe:?}");
            assert!(filter.next_bound(&probe).is_some_and(|bound| bound <= *next), "{probe:?}");
        }
        let beyond = [&probe[..], b"\xff"].concat();
        let near = &probe[..]..&beyond[..];
        assert_eq!(
            filter.may_contain_range_batch(std::slice::from_ref(&near)),
            [filter.may_contain_range(near)],
            "{probe:?}"
        );
        if let Some(previous) = keys[..after].last() {
            assert!(filter.may_contain_range(&previous[..]..=&probe[..]), "{probe:?}");
            assert!(
                filter.previous_bound(&probe).is_some_and(|bound| bound >= *previous),
                "{probe:?}"
            );
        }
    }
}

#[test]
fn no_range_or_bound_passes_a_key_in_any_of_them() {
    let rounds = std::env::var("PROPTEST_CASES").map_or(12, |cases| cases.parse().unwrap());
    let tables =
        (0..rounds).map(|seed| key_sets::tables(seed, 3_000, seed % 4 == 0, seed % 2 == 1));
    let named = key_sets::named(1_500, true).into_iter().map(|(_, set)| set);
    for (seed, set) in (0..).zip(tables.chain(named)) {
        let KeySet { keys, .. } = if seed % 3 == 0 { set.with_strays(0.03) } else { set };
        let bits = [22, 8, 40, 22, 100][seed as usize % 5];
        let filter =
            Filter::<[u8]>::build(&keys, &settings(&format!("bits_per_key={bits}"))).unwrap();
        assert_nothing_is_lost(
            &keys,
            &Filter::<[u8]>::from_bytes(filter.into_bytes()).unwrap(),
            seed,
        );
    }
}

/// Long constant runs are skipped and not stored, and a key that ends early looks like its neighbours
/// once zeros pad it. A sample of such keys misleads in many ways.
#[test]
fn no_key_is_lost_among_long_runs_of_one_byte() {
    for seed in 0..std::env::var("PROPTEST_CASES").map_or(60, |cases| cases.parse().unwrap()) {
        let (rng, mut keys) = (&mut rng(seed), Vec::new());
        for _ in 0..rng.random_range(2..8) {
            let [lead, gap] = [*b"xy", [0, 0]].map(|bytes| {
                vec![*bytes.choose(rng).unwrap(); *[0, 12, 24, 100, 600].choose(rng).unwrap()]
            });
            let ids = (0..*[30, 300].choose(rng).unwrap()).map(|id| format!("{:06}", 37 * id));
            keys.extend(ids.map(|id| [&lead[..], &gap, id.as_bytes()].concat()));
            keys.push([&lead[..], *[&b"/"[..], b"", b"\xff"].choose(rng).unwrap()].concat());
        }
        let keys = sorted(keys);
        let bits = [22, 64, 16][seed as usize % 3];
        let filter = Filter::build(&keys, &settings(&format!("bits_per_key={bits}"))).unwrap();
        assert_nothing_is_lost(&keys, &filter, seed);
    }
}

#[test]
fn a_piece_that_must_skip_its_lead_does_so_whatever_its_sample_shows() {
    let lead = "x".repeat(100);
    let short = (0..300).flat_map(|id| [format!("a{id:05}"), format!("{}a{id:05}", &lead[..12])]);
    let long = (0..1_000).map(|id| format!("{lead}{}{:06}", "\0".repeat(600), 37 * id));
    let keys = sorted(short.chain(long).chain([format!("{lead}/")]).map(String::into_bytes));
    assert_nothing_is_lost(&keys, &Filter::build(&keys, &settings("")).unwrap(), 0);
}
