//! Criterion benchmarks of insert, point lookup and range lookup, on 2M uniform keys.
//!
//! `cargo bench --bench operations`

mod common;

use std::hint::black_box;

use bloomrf::{Filter, OnlineFilter};
use common::*;
use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use rand::seq::SliceRandom;

const KEYS: usize = 2_000_000;

fn insert(criterion: &mut Criterion) {
    let ascending = uniform(KEYS, 1);
    let mut shuffled = ascending.clone();
    shuffled.shuffle(&mut rng(2));
    let mut group = criterion.benchmark_group("insert");
    group.throughput(Throughput::Elements(KEYS as u64)).sample_size(10);
    for layout in ["basic", "tuned"] {
        let empty = || {
            OnlineFilter::<u64>::new(KEYS as u64, &settings(&format!("layout={layout}")))
                .expect("a filter")
        };
        let fill =
            |filter: &mut OnlineFilter<u64>| shuffled.iter().for_each(|&key| filter.insert(key));
        group.bench_function(layout, |timer| {
            timer.iter_batched_ref(empty, fill, BatchSize::PerIteration)
        });
    }
    group.bench_function("fitted, all at once", |timer| {
        timer.iter(|| Filter::<u64>::build(&ascending, &settings("")))
    });
}

fn lookup(criterion: &mut Criterion) {
    let keys = uniform(KEYS, 1);
    let mut present = keys.clone();
    present.shuffle(&mut rng(2));
    let absent: Vec<u64> = far(&keys, 1, 1 << 20).iter().map(|range| *range.start()).collect();
    let ranges = [16, 1 << 20, 10_000_000_000].map(|width| (width, far(&keys, width, 1 << 20)));
    for layout in ["basic", "tuned", "fitted"] {
        let filter =
            Filter::<u64>::build(&keys, &settings(&format!("layout={layout}"))).expect("a filter");
        let mut group = criterion.benchmark_group(layout);
        for (name, points) in [("present point", &present), ("absent point", &absent)] {
            let mut points = points.iter().cycle();
            group.bench_function(name, |timer| {
                timer.iter(|| points.next().map(|&key| filter.may_contain(black_box(key))))
            });
        }
        for (width, ranges) in &ranges {
            let mut ranges = ranges.iter().cycle();
            group.bench_function(format!("empty range of {width}"), |timer| {
                timer.iter(|| {
                    ranges.next().map(|range| filter.may_contain_range(black_box(range.clone())))
                })
            });
        }
    }
}

criterion_group!(benches, insert, lookup);
criterion_main!(benches);
