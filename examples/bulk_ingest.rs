//! Building an SST file with its filter in one place, and ingesting it in another.

use std::error::Error;
use std::path::Path;

use bloomrf::{Policy, SstInfo};
use rocksdb::{DB, IteratorMode, Options, ReadOptions, SstFileWriter};

/// The producer needs no database. Its settings decide the filter.
fn produce(path: &Path) -> Result<(), Box<dyn Error>> {
    let mut options = Options::default();
    "bits_per_key=16".parse::<Policy>()?.install(&mut options)?;
    let mut writer = SstFileWriter::create(&options);
    writer.open(path)?;
    (0..100_000u64).try_for_each(|id| writer.put((id * id).to_be_bytes(), "row"))?;
    Ok(writer.finish()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("squares.sst");
    produce(&file)?;
    println!("{:#?}", SstInfo::read(&file)?);

    // The consumer reads filters of any settings. Without bloomRF it would still read every row.
    let (mut options, policy) = (Options::default(), Policy::default());
    options.create_if_missing(true);
    policy.install(&mut options)?;
    let db = DB::open(&options, folder.path().join("db"))?;
    db.ingest_external_file(vec![file])?;

    let mut bounds = ReadOptions::default();
    bounds.set_iterate_range(2_500_040_000u64.to_be_bytes()..2_500_050_000u64.to_be_bytes());
    assert_eq!(db.iterator_opt(IteratorMode::Start, bounds).count(), 0);
    assert_eq!(policy.counters().skipped, 1);
    Ok(())
}
