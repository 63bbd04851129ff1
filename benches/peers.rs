//! Speed beside other Rust filters, on the same keys, queries and budget, as Markdown tables.
//!
//! `cargo bench --bench peers -- [ranges] [points] [batches] [build]`

mod common;

use std::hash::{BuildHasher, Hasher};
use std::ops::RangeInclusive;

use bloomrf::Filter;
use common::*;
use grafite::{PairwiseIndependentHasher, RangeFilter};
use xorf::Filter as _;

const BITS: u8 = 22;
const QUERIES: usize = 1 << 20;
const BATCH: usize = 1024;
const ROUNDS: usize = 9;
const LAYOUTS: [&str; 3] = ["basic", "tuned", "fitted"];

fn main() {
    let sections: [(&str, fn()); 4] =
        [("ranges", ranges), ("points", points), ("batches", batches), ("build", building)];
    for (name, run) in sections {
        if arguments().is_empty() || arguments().iter().any(|word| word == name) {
            run();
        }
    }
}

fn build(keys: &[u64], layout: &str) -> Filter<u64> {
    Filter::build(keys, &settings(&format!("layout={layout};bits_per_key={BITS}")))
        .expect("a filter")
}

/// The budget alone sizes it, so one filter serves every width.
fn build_grafite(keys: &[u64]) -> RangeFilter {
    RangeFilter::new(
        keys.iter().copied(),
        PairwiseIndependentHasher::new_with_space_budget(keys.len(), BITS, 1 << 10)
            .expect("a hasher"),
    )
}

/// Answers all queries, and counts the "maybe"s.
type Runner<'a> = Box<dyn Fn() -> usize + 'a>;

fn each<'a, Q>(queries: &'a [Q], ask: impl Fn(&Q) -> bool + 'a) -> Runner<'a> {
    Box::new(move || queries.iter().filter(|query| ask(query)).count())
}

fn batched<'a, Q>(queries: &'a [Q], ask: impl Fn(&[Q]) -> Vec<bool> + 'a) -> Runner<'a> {
    Box::new(move || queries.chunks(BATCH).flat_map(&ask).filter(|&maybe| maybe).count())
}

/// The nanoseconds a query and the rate of each runner, at its best round. They take turns, so
/// that a slow spell of the machine falls on all alike.
fn race(runners: &[Runner<'_>]) -> Vec<(f64, f64)> {
    let mut results: Vec<_> =
        runners.iter().map(|run| (f64::INFINITY, run() as f64 / QUERIES as f64)).collect();
    for _ in 0..ROUNDS {
        for (run, (best, _)) in runners.iter().zip(&mut results) {
            *best = best.min(nanos(QUERIES, 1, run));
        }
    }
    results
}

fn cell((nanos, rate): (f64, f64)) -> String {
    format!("{nanos:.1} ns, {}", percent(rate))
}

fn starts(ranges: &[RangeInclusive<u64>]) -> Vec<u64> {
    ranges.iter().map(|range| *range.start()).collect()
}

fn ranges() {
    table(
        "Far ranges, 2M keys: time and false positives",
        &["width", "grafite", "basic", "tuned", "fitted", "tuned vs grafite", "fitted vs grafite"],
    );
    let keys = uniform(2_000_000, 1);
    let (grafite, filters) = (build_grafite(&keys), LAYOUTS.map(|layout| build(&keys, layout)));
    let widths = [
        ("2", 2),
        ("16", 16),
        ("2^10", 1 << 10),
        ("2^20", 1 << 20),
        ("2^30", 1 << 30),
        ("1e10", 10_000_000_000),
        ("1e11", 100_000_000_000),
    ];
    let queries = widths.map(|(_, width)| far(&keys, width, QUERIES));
    let mut runners = Vec::new();
    for queries in &queries {
        runners.push(each(queries, |range| grafite.query(range.clone())));
        runners.extend(
            filters
                .iter()
                .map(|filter| each(queries, |range| filter.may_contain_range(range.clone()))),
        );
    }
    let results = race(&runners);
    for ((name, _), row) in widths.iter().zip(results.chunks(4)) {
        let cells: Vec<_> = row.iter().copied().map(cell).collect();
        println!(
            "| {name} | {} | {:.1}x | {:.1}x |",
            cells.join(" | "),
            row[0].0 / row[2].0,
            row[0].0 / row[3].0
        );
    }
    let spread = [0, 1, 2, 3].map(|column| {
        let times = || results.chunks(4).map(|row| row[column].0);
        format!("{:.2}x", times().fold(0.0, f64::max) / times().fold(f64::INFINITY, f64::min))
    });
    println!("| slowest / fastest | {} | | |", spread.join(" | "));
}

/// `foldhash` in the form that `cuckoofilter` takes.
struct Fold(foldhash::quality::FoldHasher<'static>);

impl Default for Fold {
    fn default() -> Self {
        Self(foldhash::quality::FixedState::default().build_hasher())
    }
}

impl Hasher for Fold {
    fn finish(&self) -> u64 {
        self.0.finish()
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    fn write_u64(&mut self, word: u64) {
        self.0.write_u64(word);
    }
}

fn points() {
    table(
        "Absent points, 2M keys",
        &["filter", "bits/key", "time and false positives", "time vs fastbloom"],
    );
    let keys = uniform(2_000_000, 1);
    let queries = starts(&far(&keys, 1, QUERIES));
    let bloom = fastbloom::BloomFilter::with_num_bits(usize::from(BITS) * keys.len())
        .hasher(foldhash::fast::FixedState::default())
        .items(keys.iter());
    let fuse = xorf::BinaryFuse16::try_from(&keys).expect("a filter");
    // Its fingerprints are one byte, so a budget can only leave slots empty. It rounds up to 2^22.
    let mut cuckoo = cuckoofilter::CuckooFilter::<Fold>::with_capacity(2 * keys.len());
    keys.iter().for_each(|key| cuckoo.add(key).expect("room"));
    let filters = LAYOUTS.map(|layout| build(&keys, layout));

    let mut entrants = vec![
        ("fastbloom".to_owned(), bloom.num_bits() / 8, each(&queries, |key| bloom.contains(key))),
        ("xorf, BinaryFuse16".to_owned(), 2 * fuse.len(), each(&queries, |key| fuse.contains(key))),
        (
            "cuckoofilter".to_owned(),
            cuckoo.memory_usage(),
            each(&queries, |key| cuckoo.contains(key)),
        ),
    ];
    for (layout, filter) in LAYOUTS.iter().zip(&filters) {
        entrants.push((
            layout.to_string(),
            filter.as_bytes().len(),
            each(&queries, |&key| filter.may_contain(key)),
        ));
        entrants.push((
            format!("{layout}, batches"),
            filter.as_bytes().len(),
            batched(&queries, |keys| filter.may_contain_batch(keys)),
        ));
    }
    let (labels, runners): (Vec<_>, Vec<_>) =
        entrants.into_iter().map(|(name, bytes, run)| ((name, bytes), run)).unzip();
    let results = race(&runners);
    for ((name, bytes), &result) in labels.iter().zip(&results) {
        println!(
            "| {name} | {:.1} | {} | {:.2}x |",
            8.0 * *bytes as f64 / keys.len() as f64,
            cell(result),
            result.0 / results[0].0
        );
    }
}

fn batches() {
    table(
        "Batches of 1,024 against single lookups, 50M keys",
        &["layout", "queries", "single", "batches", "gain"],
    );
    let keys = uniform(50_000_000, 1);
    let (points, ranges) = (starts(&far(&keys, 1, QUERIES)), far(&keys, 1 << 10, QUERIES));
    for layout in LAYOUTS {
        let filter = build(&keys, layout);
        let results = race(&[
            each(&points, |&key| filter.may_contain(key)),
            batched(&points, |keys| filter.may_contain_batch(keys)),
            each(&ranges, |range| filter.may_contain_range(range.clone())),
            batched(&ranges, |ranges| filter.may_contain_range_batch(ranges)),
        ]);
        for (name, pair) in ["absent points", "far ranges of 2^10"].iter().zip(results.chunks(2)) {
            println!(
                "| {layout} | {name} | {} | {} | {:.1}x |",
                cell(pair[0]),
                cell(pair[1]),
                pair[0].0 / pair[1].0
            );
        }
    }
}

fn building() {
    table(
        "Building from sorted keys: time a key",
        &["keys", "grafite", "basic", "tuned", "fitted"],
    );
    for millions in [2, 20] {
        let keys = uniform(millions * 1_000_000, 1);
        let mut best = [f64::INFINITY; 4];
        for _ in 0..5 {
            best[0] = best[0].min(nanos(keys.len(), 1, || build_grafite(&keys)));
            for (best, layout) in best[1..].iter_mut().zip(LAYOUTS) {
                *best = best.min(nanos(keys.len(), 1, || build(&keys, layout)));
            }
        }
        println!("| {millions}M | {} |", best.map(|nanos| format!("{nanos:.1} ns")).join(" | "));
    }
}
