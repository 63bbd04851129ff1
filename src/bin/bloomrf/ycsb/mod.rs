//! `bloomrf ycsb`.

mod database;
mod flags;
mod keys;
mod measure;
mod paper;
mod prefix;
mod properties;
mod report;
mod scans;
mod scratch;
mod stock;

use std::path::Path;

use anyhow::Result;
use database::Site;
pub use flags::Flags;
use flags::{Shape, name_of};
use keys::Values;
use properties::Properties;
use report::{Report, Row};
pub use scratch::Interrupted;

use crate::flags::{Usage, require};
use crate::input::{Keys, tables};
use crate::key_set::{KeySet, Unsorted};

/// What a report says of its workload.
struct Plan {
    name: String,
    records: u64,
    value_size: u64,
    shape: Shape,
    threads: u64,
}

pub fn run(flags: &Flags) -> Result<()> {
    flags.settings.settings()?;
    if flags.property_files.is_empty() && flags.properties.is_empty() {
        run_paper(flags)
    } else {
        run_stock(flags)
    }
}

fn read_keys(path: &Path, flags: &Flags) -> Result<KeySet> {
    let family = flags.paper.column_family.as_deref();
    if tables::is_table(path) {
        let mut keys = Unsorted::default();
        for (file, _) in tables::of_family(path, family)? {
            tables::each_key(&file, |key| keys.push(key))?;
        }
        return Ok(keys.sorted());
    }
    require(family.is_none(), "--column-family needs a database folder")?;
    let key_type = flags.paper.key_type.ok_or(Usage("--keys: a key file needs --type".into()))?;
    Keys::read(path, key_type, &flags.format)?.ordered()
}

fn run_paper(flags: &Flags) -> Result<()> {
    let (paper, shape) = (&flags.paper, flags.shape.unwrap_or(Shape::Overlapping));
    let keys = if let Some(path) = &paper.keys {
        let keys = read_keys(path, flags)?;
        scratch::check_disk(
            flags,
            shape,
            keys.len() as u64,
            keys.mean_key_len() + paper.value_size,
        )?;
        keys
    } else {
        scratch::check_disk(flags, shape, paper.records, 28 + paper.value_size)?;
        keys::generate(paper, flags.seed)
    };
    eprintln!("drawing the queries");
    let workload = scans::Workload::new(keys, paper, flags.seed)?;
    let (placement, spread) = (name_of(workload.placement), name_of(paper.query_distribution));
    let (operations, empty) = (paper.operations, (1e4 * paper.empty).round() / 100.0);
    let name = if workload.batches.iter().any(scans::Batch::is_bounded) {
        format!("{operations} scans a width, {empty}% empty, {placement}, {spread}")
    } else {
        format!("{operations} seeks of each kind, with no bound, {placement}, {spread}")
    };
    let plan = Plan {
        name,
        records: workload.keys.len() as u64,
        value_size: paper.value_size,
        shape,
        threads: flags.threads.unwrap_or(1),
    };
    compare(flags, plan, |site| paper::run(site, &workload))
}

fn run_stock(flags: &Flags) -> Result<()> {
    let properties = Properties::read(&flags.property_files, &flags.properties)?;
    let (shape, threads) =
        (flags.shape.unwrap_or(Shape::Leveled), flags.threads.unwrap_or(properties.threads));
    let writes = (properties.operations as f64
        * (1.0 - properties.proportions[0] - properties.proportions[3]).max(0.0))
        as u64;
    scratch::check_disk(
        flags,
        shape,
        properties.loaded() + writes,
        24 + properties.zero_padding + properties.value_size(),
    )?;
    let workload = stock::Workload::new(&properties, flags.seed)?;
    let name = format!("stock YCSB, {} operations", properties.operations);
    let plan = Plan {
        name,
        records: properties.loaded(),
        value_size: properties.value_size(),
        shape,
        threads,
    };
    compare(flags, plan, |site| workload.run(site, threads as usize))
}

fn compare(
    flags: &Flags,
    plan: Plan,
    run: impl FnOnce(&Site<'_>) -> Result<Vec<Row>>,
) -> Result<()> {
    let Plan { name, records, value_size, shape, threads } = plan;
    let (folder, settings) = (scratch::folder(flags.dir.as_deref())?, flags.settings.settings()?);
    let results = run(&Site {
        flags,
        settings,
        shape,
        folder: folder.path(),
        values: Values::new(value_size as usize),
    })?;
    scratch::keep_going()?;
    let &Flags { seed, cache_size, compression, direct_io, .. } = flags;
    Report {
        workload: name,
        records,
        value_size,
        shape,
        threads,
        seed,
        cache_size,
        compression,
        direct_io,
        settings: settings.to_string(),
        baseline_bits_per_key: flags.baseline_bits_per_key.unwrap_or(settings.bits_per_key()),
        results,
    }
    .print(flags.json)
}
