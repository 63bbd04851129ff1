//! `bloomrf ycsb`.

mod database;
mod flags;
mod keys;
mod measure;
mod original;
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
use original::Original;
use properties::Properties;
use report::{Report, Row};
pub use scratch::Interrupted;

use crate::flags::{Usage, require};
use crate::input::database::{Family, chosen};
use crate::input::{Keys, tables};
use crate::key_set::{KeySet, Unsorted};

/// What a report says of its workload.
struct Plan {
    name: String,
    records: u64,
    value_size: u64,
    shape: Shape,
    /// Only for the shape of that name.
    original: Option<Original>,
    threads: u64,
}

pub fn run(flags: Flags) -> Result<()> {
    flags.settings.settings()?;
    if flags.property_files.is_empty() && flags.properties.is_empty() {
        run_paper(&flags)
    } else {
        run_stock(flags)
    }
}

/// The keys at `path`, and their column family if they are in SST files.
fn read_keys(path: &Path, flags: &Flags) -> Result<(KeySet, Option<Family>)> {
    let name = flags.paper.column_family.as_deref();
    tables::check_exists(path)?;
    if tables::is_table(path) {
        let family = chosen(path, name.or(path.is_dir().then_some("default")))?.remove(0);
        family.check_whole()?;
        let mut keys = Unsorted::default();
        family.files.iter().try_for_each(|table| table.each_key(|key| keys.push(key)))?;
        return Ok((keys.sorted(), Some(family)));
    }
    require(name.is_none(), "--column-family needs a database folder")?;
    let key_type = flags.paper.key_type.ok_or(Usage("--keys: a key file needs --type".into()))?;
    Ok((Keys::read(path, key_type, &flags.format)?.ordered()?, None))
}

/// A database's keys keep its shape, unless a flag asks for another.
fn shape_of(flags: &Flags, family: Option<&Family>, usual: Shape) -> Result<Shape> {
    let is_database = family.is_some_and(|family| family.id.is_some());
    require(
        is_database || flags.shape != Some(Shape::Original),
        "--shape original needs a database in --keys",
    )?;
    Ok(flags.shape.unwrap_or(if is_database && flags.files.is_none() {
        Shape::Original
    } else {
        usual
    }))
}

fn run_paper(flags: &Flags) -> Result<()> {
    let paper = &flags.paper;
    let (keys, family) =
        paper.keys.as_deref().map(|path| read_keys(path, flags)).transpose()?.unzip();
    let family = family.flatten();
    let shape = shape_of(flags, family.as_ref(), Shape::Overlapping)?;
    let family = family.filter(|_| shape == Shape::Original);
    let (mut records, key_len) =
        keys.as_ref().map_or((paper.records, 28), |keys| (keys.len() as u64, keys.mean_key_len()));
    if let Some(family) = &family {
        // A key may be in several runs.
        records = family.files.iter().map(|table| Ok(table.info()?.keys)).sum::<Result<u64>>()?;
    }
    scratch::check_disk(flags, shape, records, key_len + paper.value_size)?;
    let keys = keys.unwrap_or_else(|| keys::generate(paper, flags.seed));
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
        original: family.map(|family| Original::new(&family, &workload.keys)).transpose()?,
        threads: flags.threads.unwrap_or(1),
    };
    compare(flags, plan, |site| paper::run(site, &workload))
}

fn run_stock(flags: Flags) -> Result<()> {
    let properties = Properties::read(&flags.property_files, &flags.properties)?;
    let flags = &Flags { dir: flags.dir.or(properties.folder()), ..flags };
    let (shape, threads) =
        (shape_of(flags, None, Shape::Leveled)?, flags.threads.unwrap_or(properties.threads));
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
        original: None,
        threads,
    };
    compare(flags, plan, |site| workload.run(site, threads as usize))
}

fn compare(
    flags: &Flags,
    plan: Plan,
    run: impl FnOnce(&Site<'_>) -> Result<Vec<Row>>,
) -> Result<()> {
    let Plan { name, records, value_size, shape, original, threads } = plan;
    let (folder, settings) = (scratch::folder(flags.dir.as_deref())?, flags.settings.settings()?);
    let results = run(&Site {
        flags,
        settings,
        shape,
        original,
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
