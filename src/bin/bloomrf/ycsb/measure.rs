//! Timing operations on several threads, and counting what RocksDB did for them.

use std::ops::Range;
use std::time::Instant;

use anyhow::Result;
use hdrhistogram::Histogram;
use indicatif::ProgressBar;
use rocksdb::perf::{PerfContext, PerfMetric, PerfStatsLevel, set_perf_stats};

use super::scratch::{keep_going, progress};

/// What one timed call did.
pub struct Done {
    /// Which histogram its latency goes to.
    pub class: usize,
    /// How many operations it stands for.
    pub operations: u64,
    /// It looked for something, and there was nothing to find.
    pub empty: bool,
}

pub struct Measured {
    pub seconds: f64,
    pub operations: u64,
    /// Nanoseconds a call, for each class.
    pub latencies: Vec<Histogram<u64>>,
    /// Data blocks, from the block cache or the file.
    pub blocks: u64,
    /// Of the files that empty operations came to: those read, and those that a filter ruled out.
    passed: u64,
    rejected: u64,
}

impl Measured {
    fn new(classes: usize) -> Result<Self> {
        let latencies =
            (0..classes).map(|_| Histogram::new_with_max(1 << 42, 3)).collect::<Result<_, _>>()?;
        Ok(Self { seconds: 0.0, operations: 0, latencies, blocks: 0, passed: 0, rejected: 0 })
    }

    pub fn throughput(&self) -> f64 {
        self.operations as f64 / self.seconds
    }

    pub fn false_positive_rate(&self) -> Option<f64> {
        (self.passed + self.rejected > 0)
            .then(|| self.passed as f64 / (self.passed + self.rejected) as f64)
    }

    fn add(&mut self, other: &Self) -> Result<()> {
        self.operations += other.operations;
        self.blocks += other.blocks;
        self.passed += other.passed;
        self.rejected += other.rejected;
        Ok(self
            .latencies
            .iter_mut()
            .zip(&other.latencies)
            .try_for_each(|(ours, theirs)| ours.add(theirs))?)
    }
}

/// Calls `work` for each of `databases` databases with each number below `calls`. Several databases
/// take turns, a hundredth of the calls at a time. Each stops once it has had `seconds`.
///
/// Each goes first as often as the others, since the first brings the calls' keys into the
/// processor's cache for the rest.
pub fn measure(
    step: String,
    (databases, calls): (usize, usize),
    threads: usize,
    classes: usize,
    seconds: Option<u64>,
    work: impl Fn(usize, usize) -> Result<Done> + Sync,
) -> Result<Vec<Measured>> {
    let bar = progress(step, databases * calls);
    let mut all = (0..databases).map(|_| Measured::new(classes)).collect::<Result<Vec<_>>>()?;
    let turns = if databases > 1 { 100 } else { 1 };
    for turn in 0..turns {
        for database in (turn..turn + databases).map(|place| place % databases) {
            let measured = &mut all[database];
            let calls = calls * turn / turns..calls * (turn + 1) / turns;
            let left = seconds.map_or(f64::INFINITY, |seconds| seconds as f64 - measured.seconds);
            if left <= 0.0 {
                continue;
            }
            let clients =
                take_turn(&bar, calls, threads, classes, left, |call| work(database, call))?;
            measured.seconds += clients.iter().map(|client| client.seconds).fold(0.0, f64::max);
            clients.iter().try_for_each(|client| measured.add(client))?;
        }
    }
    Ok(all)
}

/// What each thread measured.
fn take_turn(
    bar: &ProgressBar,
    calls: Range<usize>,
    threads: usize,
    classes: usize,
    seconds: f64,
    work: impl Fn(usize) -> Result<Done> + Sync,
) -> Result<Vec<Measured>> {
    const STRIDE: usize = 64;
    let client = |first: usize| -> Result<Measured> {
        let mut measured = Measured::new(classes)?;
        set_perf_stats(PerfStatsLevel::EnableCount);
        let perf = PerfContext::default();
        let read = || {
            let blocks = perf.metric(PerfMetric::BlockReadCount)
                + perf.metric(PerfMetric::BlockCacheHitCount);
            [
                blocks,
                perf.metric(PerfMetric::BloomSstHitCount),
                perf.metric(PerfMetric::BloomSstMissCount),
            ]
        };
        // One call's end is the next one's start, which halves the reads of the clock.
        let (mut before, began) = (read(), Instant::now());
        let mut start = began;
        for (count, call) in calls.clone().skip(first).step_by(threads).enumerate() {
            let done = work(call)?;
            let (after, end) = (read(), Instant::now());
            measured.latencies[done.class].saturating_record((end - start).as_nanos() as u64);
            let [blocks, passed, rejected] = [0, 1, 2].map(|index| after[index] - before[index]);
            measured.operations += done.operations;
            measured.blocks += blocks;
            if done.empty {
                // Where no filter was asked, each block stands for a file that nothing ruled out.
                measured.passed += if passed + rejected == 0 { blocks } else { passed };
                measured.rejected += rejected;
            }
            (before, start) = (after, end);
            if count % STRIDE == STRIDE - 1 {
                bar.inc(STRIDE as u64);
                keep_going()?;
                if (start - began).as_secs_f64() >= seconds {
                    break;
                }
            }
        }
        measured.seconds = (start - began).as_secs_f64();
        Ok(measured)
    };

    std::thread::scope(|scope| {
        let clients: Vec<_> =
            (0..threads).map(|first| scope.spawn(move || client(first))).collect();
        clients
            .into_iter()
            .map(|client| client.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
