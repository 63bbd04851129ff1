//! Experiments 2 to 4, on the library alone.

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use bloomrf::{OnlineFilter, bounds};
use grafite::{PairwiseIndependentHasher, RangeFilter};
use rand::RngExt;
use rand_distr::{StandardNormal, Zipf};

use crate::common::*;
use crate::plot::{Panel, Unit, publish};
use crate::{BUDGETS, LAYOUTS, build};

const QUERIES: usize = 200_000;

/// The rate of each filter on each set of queries.
fn rates(
    keys: &[u64],
    bits: u8,
    more: &str,
    sets: &[Vec<RangeInclusive<u64>>],
) -> Vec<(String, Vec<f64>)> {
    let of = |ask: &dyn Fn(RangeInclusive<u64>) -> bool| {
        sets.iter().map(|set| rate(set.iter().cloned(), ask)).collect()
    };
    let hasher =
        PairwiseIndependentHasher::new_with_space_budget(keys.len(), bits, 1).expect("a hasher");
    let grafite = RangeFilter::new(keys.iter().copied(), hasher);
    let ours = LAYOUTS.map(|layout| {
        let filter = build(keys, layout, &format!("bits_per_key={bits};{more}"));
        (layout.to_owned(), of(&|range| filter.may_contain_range(range)))
    });
    ours.into_iter().chain([("grafite".to_owned(), of(&|range| grafite.query(range)))]).collect()
}

pub fn by_budget(count: usize, folder: &Path) {
    let keys = uniform(count, 1);
    let panel = |(title, width, queries, more): (&str, u64, Vec<RangeInclusive<u64>>, &str)| {
        let mut lines: Vec<(String, Vec<f64>)> = Vec::new();
        for bits in BUDGETS {
            let mut column = rates(
                &keys,
                bits,
                &format!("max_range={width};{more}"),
                std::slice::from_ref(&queries),
            );
            let limit = if width == 1 {
                bounds::point_limit(bits.into())
            } else {
                bounds::range_limit(count as u64, bits.into(), width)
            };
            column.push(("lower bound on the worst case".into(), vec![limit]));
            lines.resize(column.len(), Default::default());
            for (line, (name, rate)) in lines.iter_mut().zip(column) {
                line.0 = name;
                line.1.extend(rate);
            }
        }
        Panel::by_budget(title, lines)
    };
    let panels = [
        ("Far points, near=0", 1, far(&keys, 1, QUERIES), "near=0"),
        ("Far ranges of 2^10, near=0", 1 << 10, far(&keys, 1 << 10, QUERIES), "near=0"),
        (
            "Far ranges of 1e10, near=0",
            10_000_000_000,
            far(&keys, 10_000_000_000, QUERIES),
            "near=0",
        ),
        ("Near ranges of 16, near=1", 16, near(&keys, 16, QUERIES), "near=1"),
    ];
    publish(folder, "2-budget", &panels.map(panel));
}

/// As the harness draws them: a deviation of a sixteenth of the domain, or 2^20 ranked buckets.
fn draw(distribution: &str, seed: u64) -> impl FnMut() -> u64 {
    let (mut rng, buckets) =
        (rng(seed), Zipf::new(f64::from(1 << 20), 0.99).expect("a distribution"));
    move || match distribution {
        "normal" => {
            u64::from(
                ((0.5 + rng.sample::<f64, _>(StandardNormal) / 16.0) * 4_294_967_296.0) as u32,
            ) << 32
                | rng.random::<u64>() >> 32
        }
        "Zipfian" => (rng.sample(buckets) as u64 - 1) << 44 | rng.random::<u64>() >> 20,
        _ => rng.random(),
    }
}

pub fn skewed(count: usize, folder: &Path) {
    let panel = |(of_keys, of_queries): (&str, &str)| {
        let keys = sorted(std::iter::repeat_with(draw(of_keys, 1)).take(count));
        let sets = [0, 2, 4, 6, 8, 10]
            .map(|digits| empty_ranges(&keys, 10u64.pow(digits), QUERIES, draw(of_queries, 2)));
        let x_labels = ["1", "100", "1e4", "1e6", "1e8", "1e10"].map(String::from).into();
        Panel {
            title: format!("Keys {of_keys}, queries {of_queries}"),
            x_name: "width",
            x_labels,
            unit: Unit::Rate,
            lines: rates(&keys, 22, "", &sets),
        }
    };
    publish(
        folder,
        "3-skew",
        &[
            ("normal", "normal"),
            ("Zipfian", "Zipfian"),
            ("uniform", "Zipfian"),
            ("Zipfian", "uniform"),
        ]
        .map(panel),
    );
}

pub fn online(count: usize, folder: &Path) {
    let keys: Vec<u64> = std::iter::repeat_with(draw("uniform", 1)).take(count).collect();
    let empty = |layout: &str| {
        OnlineFilter::<u64>::new(count as u64, &settings(&format!("layout={layout}")))
            .expect("a filter")
    };
    let ask = |filter: &OnlineFilter<u64>, key: u64| {
        filter.may_contain_range(!key..=(!key).saturating_add(1 << 10))
    };
    // Each measurement starts from a half-full filter, and inserts at most the other half.
    let (before, rest) = keys.split_at(count / 2);
    let half_full = |layout: &str| {
        let filter = empty(layout);
        before.iter().for_each(|&key| filter.insert(key));
        filter
    };

    let mixed = |layout: &str, inserts: u64| {
        let filter = half_full(layout);
        let operation = |&&key: &&u64| {
            let is_insert = key % 100 < inserts;
            if is_insert {
                filter.insert(key);
            }
            !is_insert && ask(&filter, key)
        };
        nanos(rest.len(), 1, || rest.iter().filter(operation).count())
    };
    let beside = |layout: &str, writers: u64| {
        let (filter, done) = (&half_full(layout), &AtomicBool::new(false));
        std::thread::scope(|threads| {
            for writer in 0..writers {
                let keys = rest.iter().filter(move |&&key| key % writers == writer);
                threads.spawn(move || {
                    keys.for_each(|&key| filter.insert(key));
                    done.store(true, Ordering::Relaxed);
                });
            }
            let mut asked = 0;
            let all = nanos(1, 1, || {
                keys.iter()
                    .take_while(|_| !done.load(Ordering::Relaxed))
                    .inspect(|_| asked += 1)
                    .filter(|&&key| ask(filter, key))
                    .count()
            });
            all / f64::from(asked.max(1))
        })
    };
    let panel =
        |title: &str, x_name: &'static str, steps: &[u64], time: &dyn Fn(&str, u64) -> f64| {
            // The steps take turns, so that a slow spell of the machine falls on all alike.
            let line = |layout: &str| {
                let mut best = vec![f64::INFINITY; steps.len()];
                for _ in 0..15 {
                    for (best, &step) in best.iter_mut().zip(steps) {
                        *best = best.min(time(layout, step));
                    }
                }
                (layout.to_owned(), best)
            };
            Panel {
                title: title.into(),
                x_name,
                x_labels: steps.iter().map(u64::to_string).collect(),
                unit: Unit::Nanos,
                lines: vec![line("basic"), line("tuned")],
            }
        };
    let spare =
        std::thread::available_parallelism().map_or(1, |cores| cores.get() as u64 - 1).clamp(1, 7);
    let writers: Vec<u64> = (0..=spare).collect();
    publish(
        folder,
        "4-online",
        &[
            panel(
                "Inserts and range lookups on one thread",
                "% inserts",
                &[0, 25, 50, 75, 100],
                &mixed,
            ),
            panel("Range lookups beside inserts", "inserting threads", &writers, &beside),
        ],
    );
}
