//! No false negative on byte strings, with a `BTreeSet` as the oracle.

use std::collections::BTreeSet;

use bloomrf::{Error, Filter, MAX_KEY_LEN, Settings};
use proptest::prelude::*;
use rand::RngExt;

use crate::LAYOUTS;
use crate::strategies::{any_settings, as_planned, bounds, config};
use crate::workloads::{Rng, rng, settings};

fn build(keys: &BTreeSet<Vec<u8>>, settings: &Settings) -> Filter<[u8]> {
    let filter = Filter::<[u8]>::build(keys.iter().map(Vec::as_slice), settings).unwrap();
    Filter::from_bytes(as_planned(filter, settings).into_bytes()).unwrap()
}

fn check<'a>(
    filter: &Filter<[u8]>,
    keys: &BTreeSet<Vec<u8>>,
    ends: impl Iterator<Item = (&'a [u8], &'a [u8])>,
) {
    assert!(keys.iter().all(|key| filter.may_contain(key)));
    for (a, b) in ends {
        let ranges: Vec<_> = bounds(a.min(b), a.max(b)).collect();
        for (&range, maybe) in ranges.iter().zip(filter.may_contain_range_batch::<(_, _)>(&ranges))
        {
            assert!(maybe || keys.range::<[u8], _>(range).next().is_none(), "{range:02x?}");
            assert_eq!(filter.may_contain_range(range), maybe);
        }
        assert!(
            filter.may_contain_prefix(a)
                || !keys.range(a.to_vec()..).next().is_some_and(|key| key.starts_with(a)),
            "{a:02x?}"
        );
        assert_eq!(
            filter.may_contain_batch(&[a, b]),
            [filter.may_contain(a), filter.may_contain(b)]
        );
    }
}

#[test]
fn every_range_of_short_strings_is_answered_safely() {
    let mut tails = vec![vec![]];
    for at in 0..13 {
        tails.extend([0x00, 0x01, 0xff].map(|byte| [&tails[at][..], &[byte]].concat()));
    }
    let mut rng = rng(1);
    for (layout, lead) in
        LAYOUTS.into_iter().flat_map(|layout| [0, 5, 6, 7, 15].map(|lead| (layout, lead)))
    {
        let all: Vec<Vec<u8>> =
            tails.iter().map(|tail| [&vec![0xff; lead][..], tail].concat()).collect();
        for shortest in [0, 3] {
            let keys = all
                .iter()
                .filter(|key| key.len() >= lead + shortest && rng.random_ratio(1, 6))
                .cloned()
                .collect();
            let ends = all
                .iter()
                .flat_map(|a| all.iter().filter(move |b| a <= *b).map(move |b| (&a[..], &b[..])));
            check(&build(&keys, &settings(&format!("{layout};bits_per_key=64"))), &keys, ends);
        }
    }
}

/// One field of a key schema.
#[derive(Debug, Clone)]
struct Field {
    len: usize,
    ragged: bool,
    alphabet: &'static [u8],
    /// How many values it has; 0 is no limit.
    values: u64,
}

impl Field {
    fn draw(&self, rng: &mut Rng) -> Vec<u8> {
        let mut rng = crate::workloads::rng(if self.values == 0 {
            rng.random()
        } else {
            rng.random_range(0..self.values)
        });
        let len = if self.ragged { rng.random_range(0..=self.len) } else { self.len };
        (0..len)
            .map(|_| {
                if self.alphabet.is_empty() {
                    rng.random()
                } else {
                    self.alphabet[rng.random_range(0..self.alphabet.len())]
                }
            })
            .collect()
    }
}

fn field() -> impl Strategy<Value = Field> {
    const ALPHABETS: [&[u8]; 9] = [
        b"",
        b"",
        b"\x00",
        b"\xff",
        b"\x00\xff",
        b"\x00\x01\x02",
        b"0123456789",
        b"0123456789abcdef",
        b"etaoinshr",
    ];
    let len = prop_oneof![4 => 1..4usize, 4 => 1..12usize, 1 => 12..90usize];
    (
        len,
        prop::bool::weighted(0.2),
        prop::sample::select(&ALPHABETS[..]),
        prop::sample::select(&[0, 0, 1, 3, 20][..]),
    )
        .prop_map(|(len, ragged, alphabet, values)| Field { len, ragged, alphabet, values })
}

/// A bound near `key`: cut short, extended, or with a byte changed.
fn beside(key: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut end = key.to_vec();
    for _ in 0..rng.random_range(0..3) {
        let at = end.len() - rng.random_range(0..=end.len()).min(rng.random_range(0..=end.len()));
        match rng.random_range(0..5) {
            0 => end.truncate(at),
            1 => end.extend(vec![[0x00, 0xff][rng.random_range(0..2)]; rng.random_range(1..10)]),
            2 => end[at..].fill([0x00, 0xff][rng.random_range(0..2)]),
            _ if at < end.len() => {
                end[at] = [end[at].wrapping_add(1), end[at].wrapping_sub(1), rng.random()]
                    [rng.random_range(0..3)]
            }
            _ => end.push(rng.random()),
        }
    }
    end
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn no_key_is_lost(schema in prop::collection::vec(field(), 1..5), count in prop_oneof![0..9usize, 0..1500usize], settings in any_settings(), seed: u64) {
        let mut rng = rng(seed);
        let mut keys: BTreeSet<Vec<u8>> = (0..count).map(|_| schema.iter().flat_map(|field| field.draw(&mut rng)).collect()).collect();
        let extremes = [vec![], vec![0x00; 9], vec![0xff; 9]];
        keys.extend(extremes.iter().filter(|_| rng.random_ratio(1, 12)).cloned());
        let filter = build(&keys, &settings);
        prop_assert!(filter.as_bytes().len() as f64 <= 1.01 * keys.len() as f64 * settings.bits_per_key() / 8.0 + 512.0, "{:?}", filter.info());

        let around = keys.iter().step_by(keys.len() / 100 + 1).chain(&extremes).cycle().take(200);
        let ends: Vec<_> = around.map(|key| (beside(key, &mut rng), beside(key, &mut rng))).collect();
        check(&filter, &keys, ends.iter().map(|(a, b)| (&a[..], &b[..])));
    }
}

#[test]
fn odd_key_sets_work_and_stay_small() {
    let mut rng = rng(2);
    let mut huge = |shared: usize| {
        (0..1 << 16).map(|at| if at < shared { 7 } else { rng.random() }).collect::<Vec<u8>>()
    };
    let sets: [(BTreeSet<Vec<u8>>, usize); 6] = [
        ([b"only".to_vec()].into(), 128),
        ([&b"a"[..], b"few", b"keys"].map(<[u8]>::to_vec).into(), 128),
        ((0..300).map(|len| vec![b'a'; len]).collect(), 825 + 128),
        ([huge(0)].into(), 128),
        ((0..20).map(|_| huge(0)).collect(), 55 + 128),
        ((0..20).map(|index| huge(65_000 + 20 * index)).collect(), 55 + 128),
    ];
    for (layout, (keys, most)) in
        LAYOUTS.into_iter().flat_map(|layout| sets.iter().map(move |set| (layout, set)))
    {
        let filter = build(keys, &settings(layout));
        assert!(filter.as_bytes().len() <= *most, "{:?}", filter.info());
        let ends: Vec<_> =
            keys.iter().take(20).map(|key| (key.clone(), beside(key, &mut rng))).collect();
        check(&filter, keys, ends.iter().map(|(a, b)| (&a[..], &b[..])));
    }
}

#[test]
fn a_key_past_the_limit_is_refused() {
    let key = vec![1; MAX_KEY_LEN + 1];
    assert_eq!(
        Filter::<[u8]>::build([&key[..]], &settings("")).unwrap_err(),
        Error::KeyTooLong(MAX_KEY_LEN + 1)
    );
    assert!(
        Filter::<[u8]>::build([&key[1..]], &settings(""))
            .unwrap()
            .may_contain_range(&key[2..]..&key[..])
    );
}
