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

use anyhow::Result;
use database::Site;
pub use flags::Flags;
use flags::{Shape, name_of};
use keys::{KeySet, Values};
use properties::Properties;
use report::{Report, Row};
pub use scratch::Interrupted;

use crate::input::Keys;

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

fn run_paper(flags: &Flags) -> Result<()> {
    let (paper, shape) = (&flags.paper, flags.shape.unwrap_or(Shape::Overlapping));
    let keys = if let (Some(path), Some(key_type)) = (&paper.keys, paper.key_type) {
        let keys = KeySet::from_file(Keys::read(path, key_type)?);
        scratch::check_disk(
            flags,
            shape,
            keys.len() as u64,
            keys.mean_key_len() + paper.value_size,
        )?;
        keys
    } else {
        scratch::check_disk(flags, shape, paper.records, 16 + paper.value_size)?;
        KeySet::generate(paper, flags.seed)
    };
    eprintln!("drawing the queries");
    let workload = scans::Workload::new(keys, paper, flags.seed)?;
    let (placement, spread) = (name_of(workload.placement), name_of(paper.query_distribution));
    let name = format!(
        "{} scans a width, {}% empty, {placement}, {spread}",
        paper.operations,
        (1e4 * paper.empty).round() / 100.0
    );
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
        properties.records + writes,
        24 + properties.zero_padding + properties.value_size(),
    )?;
    let workload = stock::Workload::new(&properties, flags.seed)?;
    let name = format!("stock YCSB, {} operations", properties.operations);
    let plan = Plan {
        name,
        records: properties.records,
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
    let &Flags { seed, cache_size, direct_io, .. } = flags;
    Report {
        workload: name,
        records,
        value_size,
        shape,
        threads,
        seed,
        cache_size,
        direct_io,
        settings: settings.to_string(),
        results,
    }
    .print(flags.json)
}
