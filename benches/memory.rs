//! The peak memory of building a `fitted` filter, and its time, as a Markdown table.
//!
//! `cargo bench --bench memory`

mod common;

use std::time::Instant;

use bloomrf::{Filter, Settings};
use common::*;
use peak_alloc::PeakAlloc;
use rand::RngExt;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

/// RocksDB's default size of a file. With empty values, keys fill all of it.
const FILE_BYTES: usize = 64 << 20;

fn main() {
    table(
        "Building `fitted`: peak heap beyond the filter",
        &["keys", "count", "mean length", "bytes a key", "ns a key"],
    );
    let numbers = uniform(2_000_000, 1);
    row("8 bytes", &numbers.iter().map(|key| key.to_be_bytes().to_vec()).collect::<Vec<_>>());
    row("tenant(8) time(8)", &Series::new(&GROUP_LAYOUTS[0], 2_000, 1_000).keys);
    row("tenant(8) time(8), 2 to a tenant", &Series::new(&GROUP_LAYOUTS[0], 1_000_000, 2).keys);
    let mut rng = rng(2);
    let mut letters =
        |len: usize| (0..len).map(|_| rng.random_range(b'a'..=b'h')).collect::<Vec<u8>>();
    row("text of 12 to 16 bytes", &sorted((0..2_000_000).map(|index| letters(12 + index % 5))));
    for files in [1, 10] {
        let series = Series::new(&GROUP_LAYOUTS[1], files * FILE_BYTES / 104 / 1_000, 1_000);
        row(&format!("{}, {} MiB", GROUP_LAYOUTS[1].name, files * 64), &series.keys);
    }
}

fn row(name: &str, keys: &[Vec<u8>]) {
    HEAP.reset_peak_usage();
    let (before, start) = (HEAP.current_usage(), Instant::now());
    let filter = Filter::<[u8]>::build(keys.iter().map(Vec::as_slice), &Settings::default())
        .expect("a filter");
    let each = |total: usize| total as f64 / keys.len() as f64;
    let (nanos, bytes) = (
        each(start.elapsed().as_nanos() as usize),
        each(HEAP.peak_usage() - before - filter.as_bytes().len()),
    );
    println!(
        "| {name} | {} | {:.0} | {bytes:.1} | {nanos:.0} |",
        keys.len(),
        each(keys.iter().map(Vec::len).sum())
    );
}
