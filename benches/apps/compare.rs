//! Running one application under three filters, in turns, and printing how they compare.

use std::time::Instant;

use anyhow::{Result, ensure};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const ROUNDS: usize = 31;
const QUERIES_A_ROUND: usize = 1_000;

#[derive(Clone, Copy, Debug)]
pub enum Filter {
    AsShipped,
    Bloom,
    BloomRf,
}

/// A query about the package of some index. It returns a digest of its answer.
pub type Query<'a, Store> = &'a dyn Fn(&Store, usize) -> Result<u64>;

/// Runs some work, and returns the blocks that this thread has read for it.
pub type CountBlocks = fn(&mut dyn FnMut() -> Result<()>) -> Result<u64>;

pub struct Comparison<Store> {
    stores: Vec<Store>,
    packages: usize,
    count_blocks: CountBlocks,
}

impl<Store> Comparison<Store> {
    /// Loads a store under each filter.
    pub fn load(
        title: &str,
        packages: usize,
        count_blocks: CountBlocks,
        load: impl Fn(Filter) -> Result<Store>,
    ) -> Result<Self> {
        println!("\n### {title}\n");
        println!(
            "| work | blocks: as shipped | Bloom | bloomRF | time: as shipped | Bloom | bloomRF | speed beside Bloom |"
        );
        println!("|{}", " --- |".repeat(8));
        let filters = [Filter::AsShipped, Filter::Bloom, Filter::BloomRf];
        let loads = filters.into_iter().map(|filter| timed(|| load(filter)));
        let (stores, seconds): (Vec<_>, Vec<_>) = loads.collect::<Result<_>>()?;
        print_seconds("loading", &seconds);
        Ok(Self { stores, packages, count_blocks })
    }

    /// Does something once to each store.
    #[allow(dead_code, reason = "not every application has such work")]
    pub fn change(&self, name: &str, work: impl Fn(&Store) -> Result<()>) -> Result<()> {
        let seconds = self.stores.iter().map(|store| Ok(timed(|| work(store))?.1));
        print_seconds(name, &seconds.collect::<Result<Vec<_>>>()?);
        Ok(())
    }

    /// Puts the same queries to each store, and fails if any answer differs.
    pub fn query(&self, name: &str, query: Query<'_, Store>) -> Result<()> {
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
            for at in (round..round + 3).map(|turn| turn % 3) {
                let (answer, time) = timed(|| ask(&self.stores[at], &packages))?;
                answers.push(answer);
                seconds[at] = time;
            }
            ensure!(answers.iter().all(|each| *each == answers[0]), "{name}: the answers differ");
            rounds.push(seconds);
        }

        print!("| {name} |");
        let packages = draw();
        for store in &self.stores {
            let blocks = (self.count_blocks)(&mut || ask(store, &packages).map(drop))?;
            print!(" {:.1} |", blocks as f64 / QUERIES_A_ROUND as f64);
        }
        for at in 0..3 {
            let seconds = median(rounds.iter().map(|round| round[at]));
            print!(" {:.1} µs |", 1e6 * seconds / QUERIES_A_ROUND as f64);
        }
        println!(" {:.2} |", median(rounds.iter().map(|[_, bloom, ours]| bloom / ours)));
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

fn print_seconds(name: &str, seconds: &[f64]) {
    let cells: String = seconds.iter().map(|seconds| format!(" {seconds:.2} s |")).collect();
    println!("| {name} | | | |{cells} {:.2} |", seconds[1] / seconds[2]);
}
