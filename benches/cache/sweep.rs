//! The speed of reads beside Bloom's, in caches from a quarter of its filters and indexes to four times them.
//! What the cache lacks comes uncompressed from the page cache.

use std::path::Path;
use std::time::Instant;

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use crate::database::{Database, LAST_90, Read, Setup};
use crate::plot::{Panel, Unit, publish};

const ROWS: u64 = 2_000_000;
const SIZES: [f64; 9] = [0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0];

/// Each read first runs so often untimed. The databases then take turns, in rounds of about 10 ms.
const WARM_UP: u64 = 3_000;
const ROUNDS: u64 = 21;
const ROUND_SECONDS: f64 = 0.01;

/// A read's name, and the read for a number.
type Kind = (&'static str, fn(u64) -> Read);

const READS: [Kind; 5] = [
    ("get of a stored key", |at| Read::Get(key(mix(at) % ROWS, 0))),
    ("get of an absent key", |at| Read::Get(key(ROWS + at, 0))),
    ("seek for one row", |at| Read::Seek(key(ROWS + at, 0), 1)),
    ("seek for 20 rows", |at| Read::Seek(key(ROWS + at, 0), 20)),
    ("empty scan", |at| Read::Scan(key(ROWS + at, 0)..key(ROWS + at, 60_000))),
];

fn mix(number: u64) -> u64 {
    xxh3_64(&number.to_le_bytes())
}

/// `account(16) time(8)`, with about ten rows to an account, and so many `ms` later.
fn key(row: u64, ms: u64) -> Vec<u8> {
    let account = xxh3_128(&(mix(row) % (ROWS / 10)).to_le_bytes());
    let time = 1_790_000_000_000 + mix(!row) % 2_600_000_000 + ms;
    [&account.to_be_bytes()[..], &time.to_be_bytes()].concat()
}

/// The seconds that `reads` take, and the rows that they find.
fn run(db: &Database, reads: &[Read]) -> (f64, usize) {
    let start = Instant::now();
    let rows = reads.iter().map(|read| db.read(read)).sum();
    (start.elapsed().as_secs_f64(), rows)
}

/// The median of the rounds' ratios.
fn speed(dbs: &[Database; 2], read: fn(u64) -> Read) -> f64 {
    let reads = |first: u64, count: u64| (first..first + count).map(read).collect::<Vec<_>>();
    let [(seconds, _), _] = dbs.each_ref().map(|db| run(db, &reads(0, WARM_UP)));
    let count = (ROUND_SECONDS / seconds * WARM_UP as f64).max(100.0) as u64;
    let round = |round: u64| {
        let (reads, mut turns) = (reads(WARM_UP + round * count, count), [(0.0, 0); 2]);
        for side in if round.is_multiple_of(2) { [0, 1] } else { [1, 0] } {
            turns[side] = run(&dbs[side], &reads);
        }
        assert_eq!(turns[0].1, turns[1].1, "the rows differ");
        turns[0].0 / turns[1].0
    };
    let mut speeds: Vec<f64> = (0..ROUNDS).map(round).collect();
    speeds.sort_by(f64::total_cmp);
    speeds[speeds.len() / 2]
}

fn panel((title, is_partitioned): (&str, bool)) -> Panel {
    let keys: Vec<_> = (0..ROWS).map(|row| key(row, 0)).collect();
    let setup = |settings| Setup { settings, is_partitioned, counts_blocks: false };
    let mut dbs = [None, Some("")].map(|settings| Database::new(&keys, LAST_90, setup(settings)));
    let usual = dbs[0].bytes_of("filter") + dbs[0].bytes_of("index");
    let mut line = |(name, read): Kind| {
        let at = |size: f64| {
            dbs.iter_mut().for_each(|db| db.cache.set_capacity((size * usual) as usize));
            speed(&dbs, read)
        };
        (name.to_owned(), SIZES.map(at).into())
    };
    Panel {
        title: title.into(),
        x_name: "the cache, beside Bloom's filters and indexes",
        x_labels: SIZES.map(|size| size.to_string()).into(),
        unit: Unit::Speed,
        lines: READS.map(&mut line).into(),
    }
}

pub fn print() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    publish(folder, "cache", &[("whole filters", false), ("partitioned filters", true)].map(panel));
    println!("\nThe plot is {}.", folder.join("cache.svg").display());
}
