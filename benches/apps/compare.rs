//! Running one application under three filters, in turns, and printing how they compare.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const LOADS: usize = 3;
const ROUNDS: usize = 31;
const QUERIES_A_ROUND: usize = 1_000;

#[derive(Clone, Copy, Debug)]
pub enum Filter {
    AsShipped,
    Bloom,
    BloomRf,
}

const FILTERS: [Filter; 3] = [Filter::AsShipped, Filter::Bloom, Filter::BloomRf];

/// The places in [`FILTERS`], in the order of one round. Each filter takes each place in turn.
fn turns(round: usize) -> impl Iterator<Item = usize> {
    (round..round + 3).map(|turn| turn % 3)
}

/// Fails unless the newest OPTIONS file of a database gives each column family this filter.
fn check_filter(folder: &Path, filter: Filter) -> Result<()> {
    let paths = std::fs::read_dir(folder)?.flatten().map(|entry| entry.path());
    let newest = paths
        .filter(|path| {
            path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"OPTIONS-"))
        })
        .max();
    let text = std::fs::read_to_string(newest.unwrap_or_default())?;
    let name = match filter {
        Filter::AsShipped => return Ok(()),
        Filter::Bloom => "bloomfilter",
        Filter::BloomRf => "bloomrf",
    };
    let policies: Vec<&str> =
        text.lines().filter(|line| line.trim().starts_with("filter_policy=")).collect();
    ensure!(
        !policies.is_empty() && policies.iter().all(|line| line.contains(name)),
        "{}: a column family lacks {name}",
        folder.display()
    );
    Ok(())
}

/// A query about the package of some index. It returns a digest of its answer.
pub type Query<'a, Store> = &'a dyn Fn(&Store, usize) -> Result<u64>;

/// Runs some work, and returns the blocks that this thread has read for it.
pub type CountBlocks = fn(&mut dyn FnMut() -> Result<()>) -> Result<u64>;

pub struct Comparison<Store> {
    stores: Vec<Store>,
    packages: usize,
    count_blocks: CountBlocks,
    has_spared_blocks: bool,
}

impl<Store> Comparison<Store> {
    /// Loads a store under each filter, into a new folder within `parent`. That is done a few times in
    /// turns, and the last stores are kept.
    pub fn load(
        title: &str,
        parent: &Path,
        packages: usize,
        count_blocks: CountBlocks,
        load: impl Fn(Filter, &Path) -> Result<Store>,
    ) -> Result<Self> {
        let (mut stores, mut rounds) = (BTreeMap::new(), Vec::new());
        let folder = |filter: Filter| parent.join(format!("{title}, {filter:?}"));
        for round in 0..LOADS {
            stores.clear();
            let mut seconds = [0.0; 3];
            for at in turns(round) {
                let filter = FILTERS[at];
                if folder(filter).exists() {
                    std::fs::remove_dir_all(folder(filter))?;
                }
                let start = processor_seconds();
                stores.insert(at, load(filter, &folder(filter))?);
                await_background_work();
                seconds[at] = processor_seconds() - start;
                check_filter(&folder(filter), filter)?;
            }
            rounds.push(seconds);
        }
        let [shipped, bloom, ours] = FILTERS.map(|filter| count_tables(&folder(filter)));
        println!(
            "\n### {title}\n\nSST files: {} as shipped, {} with Bloom, {} with bloomRF.\n",
            shipped?, bloom?, ours?
        );
        println!(
            "| work | blocks: as shipped | Bloom | bloomRF | time: as shipped | Bloom | bloomRF | speed beside Bloom |"
        );
        println!("|{}", " --- |".repeat(8));
        print!("| loading | | | |");
        print_times(&rounds, |seconds| format!("{seconds:.2} s"));
        Ok(Self {
            stores: stores.into_values().collect(),
            packages,
            count_blocks,
            has_spared_blocks: false,
        })
    }

    /// Puts the same queries to each store, and fails if any answer differs.
    pub fn query(&mut self, name: &str, query: Query<'_, Store>) -> Result<()> {
        // This fills the caches, and lets the filter's asking adapt.
        for store in &self.stores {
            (0..self.packages).try_for_each(|package| query(store, package).map(drop))?;
        }
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut draw = || -> Vec<usize> {
            (0..QUERIES_A_ROUND).map(|_| rng.random_range(0..self.packages)).collect()
        };
        let ask = |store: &Store, packages: &[usize]| -> Result<Vec<u64>> {
            packages.iter().map(|&package| query(store, package)).collect()
        };
        let mut rounds = Vec::new();
        for round in 0..ROUNDS {
            let (packages, mut answers, mut seconds) = (draw(), Vec::new(), [0.0; 3]);
            for at in turns(round) {
                let (answer, time) = timed(|| ask(&self.stores[at], &packages))?;
                answers.push(answer);
                seconds[at] = time;
            }
            ensure!(answers.iter().all(|each| *each == answers[0]), "{name}: the answers differ");
            ensure!(
                answers[0].iter().any(|each| *each != answers[0][0]),
                "{name}: all packages have one answer"
            );
            rounds.push(seconds);
        }

        print!("| {name} |");
        let (packages, mut blocks) = (draw(), [0.0; 3]);
        for (store, blocks) in self.stores.iter().zip(&mut blocks) {
            let all = (self.count_blocks)(&mut || ask(store, &packages).map(drop))?;
            *blocks = all as f64 / QUERIES_A_ROUND as f64;
            print!(" {blocks:.1} |");
        }
        let [_, bloom, ours] = blocks;
        self.has_spared_blocks |= ours < 0.9 * bloom;
        print_times(&rounds, |seconds| format!("{:.1} µs", 1e6 * seconds / QUERIES_A_ROUND as f64));
        Ok(())
    }

    /// Fails unless some query showed that bloomRF skips files for scans.
    pub fn finish(self) -> Result<()> {
        ensure!(self.has_spared_blocks, "no query read fewer blocks with bloomRF");
        Ok(())
    }
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Ends a row with each filter's median time, and the median of bloomRF's speeds beside Bloom.
fn print_times(rounds: &[[f64; 3]], show: impl Fn(f64) -> String) {
    (0..3).for_each(|at| print!(" {} |", show(median(rounds.iter().map(|round| round[at])))));
    println!(" {:.2} |", median(rounds.iter().map(|[_, bloom, ours]| bloom / ours)));
}

/// Of all threads, so that flushes and compactions count.
fn processor_seconds() -> f64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// Neither application can be asked whether RocksDB still works, so this waits until no thread does.
fn await_background_work() {
    const PAUSE: Duration = Duration::from_millis(500);
    let mut before = f64::NEG_INFINITY;
    while processor_seconds() - before > PAUSE.as_secs_f64() / 100.0 {
        before = processor_seconds();
        std::thread::sleep(PAUSE);
    }
}

fn count_tables(folder: &Path) -> Result<usize> {
    let paths = std::fs::read_dir(folder)?.flatten().map(|entry| entry.path());
    Ok(paths.filter(|path| path.extension().is_some_and(|extension| extension == "sst")).count())
}
