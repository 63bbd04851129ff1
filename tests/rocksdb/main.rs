//! The policy on real databases. `tests/cpp` holds the differential test.

mod crash;
mod damage;
mod golden;
mod hosts;
mod java;
mod lean;
mod memory;
mod options;
mod pruning;
mod switching;
mod threads;
#[path = "../common/workloads.rs"]
mod workloads;

use std::path::{Path, PathBuf};

use bloomrf::{self as subject, Policy};
use rocksdb::perf::{PerfContext, PerfMetric};
use rocksdb::{DB, IteratorMode, Options, ReadOptions};

const LAYOUTS: [&str; 3] = ["layout=basic", "layout=tuned", "layout=fitted"];

/// Options with compaction off, and the table options of an option string.
fn plain(table: &str) -> Options {
    let text = format!(
        "create_if_missing=true;disable_auto_compactions=true;compression=kNoCompression;block_based_table_factory={{{table}}}"
    );
    Options::default().get_options_from_string(text).unwrap()
}

fn filtered(settings: &str, table: &str) -> (Options, Policy) {
    let (mut options, policy) = (plain(table), settings.parse::<Policy>().unwrap());
    policy.install(&mut options).unwrap();
    (options, policy)
}

/// Writes one file.
fn flush(db: &DB, keys: &[u64]) {
    keys.iter().for_each(|key| db.put(key.to_be_bytes(), "value").unwrap());
    db.flush().unwrap();
}

/// The keys from `low` to `high`, which a forward and a reverse scan must agree on.
fn scan(db: &DB, low: u64, high: u64) -> Vec<u64> {
    let [forward, mut reverse] = [IteratorMode::Start, IteratorMode::End].map(|mode| {
        let mut bounds = ReadOptions::default();
        bounds.set_iterate_range(low.to_be_bytes()..(high + 1).to_be_bytes());
        db.iterator_opt(mode, bounds)
            .map(|row| u64::from_be_bytes(row.unwrap().0[..].try_into().unwrap()))
            .collect::<Vec<_>>()
    });
    reverse.reverse();
    assert_eq!(forward, reverse);
    forward
}

/// The blocks that `work` takes from files or from the cache.
fn blocks(work: impl FnOnce()) -> u64 {
    let mut perf = PerfContext::default();
    perf.reset();
    work();
    perf.metric(PerfMetric::BlockReadCount) + perf.metric(PerfMetric::BlockCacheHitCount)
}

/// The blocks that 200 empty scans read in each direction. `keys` are all keys of the database.
fn blocks_of_empty_scans(db: &DB, keys: &[u64]) -> u64 {
    blocks(|| {
        workloads::far(keys, 1000, 200)
            .into_iter()
            .for_each(|range| assert_eq!(scan(db, *range.start(), *range.end()), [0; 0]))
    })
}

fn blocks_of_absent_gets(db: &DB, keys: &[u64]) -> u64 {
    blocks(|| {
        workloads::far(keys, 1, 200)
            .into_iter()
            .for_each(|range| assert_eq!(db.get(range.start().to_be_bytes()).unwrap(), None))
    })
}

fn assert_finds(db: &DB, keys: &[u64]) {
    for &key in keys {
        assert_eq!(scan(db, key - 5, key + 5), [key]);
        assert!(db.get(key.to_be_bytes()).unwrap().is_some());
    }
    assert!(
        db.multi_get(keys.iter().map(|key| key.to_be_bytes()))
            .into_iter()
            .all(|found| found.unwrap().is_some())
    );
}

fn sst_files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    workloads::sorted(
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "sst")),
    )
}
