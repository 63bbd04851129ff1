//! Seeded keys and empty queries, shared by the tests and the benchmarks.

#![allow(dead_code, reason = "each test and benchmark uses its own part")]

use std::ops::{Range, RangeInclusive};

use bloomrf::Settings;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

pub type Rng = Xoshiro256PlusPlus;

pub fn rng(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

pub fn settings(text: &str) -> Settings {
    text.parse().expect("valid settings")
}

pub fn sorted<T: Ord>(keys: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut keys: Vec<T> = keys.into_iter().collect();
    keys.sort_unstable();
    keys.dedup();
    keys
}

pub fn uniform(count: usize, seed: u64) -> Vec<u64> {
    let mut rng = rng(seed);
    sorted((0..count).map(|_| rng.random()))
}

pub fn is_empty<T: PartialOrd>(keys: &[T], low: &T, high: &T) -> bool {
    keys.get(keys.partition_point(|key| key < low)).is_none_or(|key| key > high)
}

/// Up to `count` empty ranges of `width`, from the starts that `start` draws.
pub fn empty_ranges(
    keys: &[u64],
    width: u64,
    count: usize,
    mut start: impl FnMut() -> u64,
) -> Vec<RangeInclusive<u64>> {
    let ranges = (0..count * 50).filter_map(|_| {
        let low = start();
        Some(low..=low.checked_add(width - 1)?)
    });
    ranges.filter(|range| is_empty(keys, range.start(), range.end())).take(count).collect()
}

/// Empty ranges placed uniformly between the smallest and the largest key.
pub fn far(keys: &[u64], width: u64, count: usize) -> Vec<RangeInclusive<u64>> {
    let mut rng = rng(width ^ 0xfa);
    empty_ranges(keys, width, count, || rng.random_range(keys[0]..keys[keys.len() - 1]))
}

/// Empty ranges that start 1 to 64 after a key.
pub fn near(keys: &[u64], width: u64, count: usize) -> Vec<RangeInclusive<u64>> {
    let mut rng = rng(width ^ 0x2ea);
    empty_ranges(keys, width, count, || {
        keys[rng.random_range(0..keys.len())].wrapping_add(rng.random_range(1..=64))
    })
}

/// A random half to store, and the other half to ask for.
pub fn hold_out<T>(keys: Vec<T>) -> (Vec<T>, Vec<T>) {
    let mut rng = rng(7);
    keys.into_iter().partition(|_| rng.random())
}

/// The share of `queries` that get "maybe".
pub fn rate<Q>(queries: impl IntoIterator<Item = Q>, mut maybe: impl FnMut(Q) -> bool) -> f64 {
    let (passed, all) = queries
        .into_iter()
        .fold((0, 0), |(passed, all), query| (passed + u64::from(maybe(query)), all + 1));
    assert!(all > 0, "no queries");
    passed as f64 / all as f64
}

/// A way to write a group and a time as one key.
pub struct GroupLayout {
    pub name: &'static str,
    pub group: fn(&mut Rng) -> Vec<u8>,
    pub time: fn(u64) -> Vec<u8>,
    pub suffix_len: usize,
}

fn bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.random()).collect()
}

fn name(rng: &mut Rng) -> Vec<u8> {
    let len = rng.random_range(4..24);
    (0..len).map(|_| rng.random_range(b'a'..=b'z')).chain([b'/']).collect()
}

fn binary(time: u64) -> Vec<u8> {
    time.to_be_bytes().to_vec()
}

fn padded(time: u64) -> Vec<u8> {
    [&binary(time)[..5], &[0; 8], &binary(time)[5..]].concat()
}

fn spaced(time: u64) -> Vec<u8> {
    binary(time).into_iter().flat_map(|byte| [0xff, byte]).collect()
}

pub const GROUP_LAYOUTS: [GroupLayout; 9] = [
    GroupLayout {
        name: "tenant(8) time(8)",
        group: |rng| bytes(rng, 8),
        time: binary,
        suffix_len: 0,
    },
    GroupLayout {
        name: "group(32) time(8) suffix(64)",
        group: |rng| bytes(rng, 32),
        time: binary,
        suffix_len: 64,
    },
    GroupLayout {
        name: "group(300) time(8)",
        group: |rng| bytes(rng, 300),
        time: binary,
        suffix_len: 0,
    },
    GroupLayout { name: "name(5-24) time(8) suffix(4)", group: name, time: binary, suffix_len: 4 },
    GroupLayout {
        name: "tenant(8) zeros(12) time(8)",
        group: |rng| [bytes(rng, 8), vec![0; 12]].concat(),
        time: binary,
        suffix_len: 0,
    },
    GroupLayout {
        name: "tenant(8) time(5) zeros(8) time(3)",
        group: |rng| bytes(rng, 8),
        time: padded,
        suffix_len: 0,
    },
    GroupLayout {
        name: "tenant(8) time, a marker a byte",
        group: |rng| bytes(rng, 8),
        time: spaced,
        suffix_len: 0,
    },
    GroupLayout {
        name: "name(5-24) decimal time",
        group: name,
        time: |time| format!("{time:020}").into_bytes(),
        suffix_len: 0,
    },
    GroupLayout {
        name: "name(5-24) hex time",
        group: name,
        time: |time| format!("{time:016x}").into_bytes(),
        suffix_len: 0,
    },
];

/// A year of microseconds.
const TIMES: Range<u64> = 1_700_000_000_000_000..1_731_536_000_000_000;

pub struct Series<'a> {
    layout: &'a GroupLayout,
    groups: Vec<Vec<u8>>,
    pub keys: Vec<Vec<u8>>,
}

impl<'a> Series<'a> {
    pub fn new(layout: &'a GroupLayout, groups: usize, times: usize) -> Self {
        let mut rng = rng(11);
        let groups: Vec<_> = (0..groups).map(|_| (layout.group)(&mut rng)).collect();
        let key = |group: &Vec<u8>| {
            [
                group.clone(),
                (layout.time)(rng.random_range(TIMES)),
                bytes(&mut rng, layout.suffix_len),
            ]
            .concat()
        };
        let keys =
            sorted(groups.iter().flat_map(|group| std::iter::repeat_n(group, times)).map(key));
        Self { layout, groups, keys }
    }

    /// Empty, half-open windows in stored groups, each `1 / part` of the mean gap.
    pub fn windows(&self, part: u64, count: usize) -> Vec<Range<Vec<u8>>> {
        let mut rng = rng(part);
        let width = (TIMES.end - TIMES.start) / (self.keys.len() / self.groups.len()) as u64 / part;
        let window = |_| {
            let (group, start) =
                (&self.groups[rng.random_range(0..self.groups.len())], rng.random_range(TIMES));
            let key = |time: u64| [group.clone(), (self.layout.time)(time)].concat();
            key(start)..key(start + width)
        };
        (0..count)
            .map(window)
            .filter(|window| is_empty(&self.keys, &window.start, &window.end))
            .collect()
    }
}

/// Absent keys that differ from a stored one in the last byte only.
pub fn last_byte_changed(keys: &[Vec<u8>], count: usize) -> Vec<Vec<u8>> {
    let mut rng = rng(13);
    let changed = (0..count).map(|_| {
        let mut key = keys[rng.random_range(0..keys.len())].clone();
        *key.last_mut().expect("no empty key") = rng.random();
        key
    });
    changed.filter(|key| keys.binary_search(key).is_err()).collect()
}

/// Ascending ids, mostly consecutive, with short and long gaps.
pub fn ids_with_gaps(count: usize) -> Vec<u64> {
    let mut rng = rng(17);
    let step = |id: &mut u64, _| {
        let widest = [1, 1, 1, 1, 1, 1, 4, 50, 1000, 100_000][rng.random_range(0..10)];
        *id += rng.random_range(1..=widest);
        Some(*id)
    };
    (0..count).scan(1_000_000, step).collect()
}
