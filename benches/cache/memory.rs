//! What `auto` saves in memory, and what it keeps of the blocks that `unset` saves.

use rand::seq::SliceRandom;

use crate::common::schemas::{self, Schema};
use crate::common::{last_byte_changed, percent, rng, serialised, table};
use crate::database::{Database, LAST_80, LAST_90, Read, Setup};

const KEYS: usize = 200_000;
const READS: usize = 2_000;

/// Bloom's, `unset` and `auto`.
const FILTERS: [Option<&str>; 3] = [None, Some("last_level_bits_per_key=unset"), Some("")];

/// A read on which `unset` saves fewer blocks than this has no share worth keeping.
const LEAST_SAVED: f64 = 0.25;

fn blocks(db: &Database, reads: &[Read]) -> f64 {
    let before = db.blocks();
    reads.iter().for_each(|read| _ = db.read(read));
    (db.blocks() - before) as f64 / reads.len() as f64
}

/// The memory of `unset` and of `auto` beside Bloom's.
fn memory(dbs: &[Database; 3]) -> [f64; 2] {
    [1, 2].map(|side| dbs[side].bytes_of("filter") / dbs[0].bytes_of("filter"))
}

/// Prints its line, and returns the share that each of its reads keeps.
fn measure(name: &str, schema: &Schema, is_partitioned: bool) -> Vec<f64> {
    let file = schema.file(KEYS, false, 1);
    let mut keys = file.keys();
    let gets: Vec<_> = last_byte_changed(&keys, 20 * READS).into_iter().map(Read::Get).collect();
    keys.shuffle(&mut rng(1));
    let targets = keys.split_off(keys.len() - READS);
    let seeks = |(name, rows): (&str, usize)| {
        (name.to_owned(), targets.iter().map(|key| Read::Seek(key.clone(), rows)).collect())
    };
    let scans = file.scans(READS).into_iter();
    let scans = scans.map(|scans| (scans.name, scans.ranges.into_iter().map(Read::Scan).collect()));
    let reads: Vec<(String, Vec<Read>)> =
        [("1 row", 1), ("10 rows", 10)].map(seeks).into_iter().chain(scans).collect();

    let open = |shape| {
        let setup = |settings| Setup { settings, is_partitioned, counts_blocks: true };
        FILTERS.map(|settings| Database::new(&keys, shape, setup(settings)))
    };
    let ([_, at_90], dbs) = (memory(&open(LAST_90)), open(LAST_80));
    let (mut kept, mut shares, [unset, at_80]) = (Vec::new(), Vec::new(), memory(&dbs));
    for (name, reads) in &reads {
        let [bloom, unset, auto] = dbs.each_ref().map(|db| blocks(db, reads));
        if bloom - unset >= LEAST_SAVED {
            let share = (bloom - auto) / (bloom - unset);
            shares.push(format!("{name}: {}", percent(share)));
            kept.push(share);
        }
    }
    let [bloom, auto] = [0, 2].map(|side| percent(blocks(&dbs[side], &gets)));
    println!(
        "| {name} | {unset:.2} | {at_80:.2} | {at_90:.2} | {} | {bloom} | {auto} |",
        shares.join(", ")
    );
    kept
}

pub fn print() {
    for (title, is_partitioned) in [("Whole filters", false), ("Partitioned filters", true)] {
        let memory = ["memory: unset", "auto", "auto, 90% in the last level"];
        let others = ["blocks kept", "blocks of an absent get: Bloom", "auto"];
        table(title, &[&["keys"][..], &memory, &others].concat());
        let all = schemas::named().into_iter().chain(serialised::named());
        let mut kept: Vec<f64> =
            all.flat_map(|(name, schema)| measure(name, &schema, is_partitioned)).collect();
        kept.sort_by(f64::total_cmp);
        let [least, median] = [0, kept.len() / 2].map(|at| percent(kept[at]));
        println!("\n{} reads keep a median of {median}, and at least {least}.", kept.len());
    }
}
