//! A database's column families and files. They are only read, and the database is not opened.

mod bridge;
mod options;
mod table;
mod trace;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use bridge::LiveFamily;
pub use bridge::on_out_of_memory;
pub use options::{Extractor, FamilyOptions, supported_versions};
use rustix::process::{Flock, FlockType, Resource, Rlimit};
pub use table::Table;
pub use trace::{TracedSeek, sample_trace};

use crate::output;

/// A writer can replace a file between our reading the MANIFEST and opening the file. That takes
/// milliseconds, so it does not happen so many times in a row.
const ATTEMPTS: usize = 50;

pub struct Family {
    /// Only a MANIFEST gives one.
    pub id: Option<u32>,
    pub name: String,
    pub files: Vec<Table>,
    /// Those that the database was last opened with.
    pub options: Option<FamilyOptions>,
}

impl Family {
    /// The files of each sorted run, from the oldest: each level but 0 is one, and so is each file of
    /// level 0.
    pub fn runs(&self) -> Vec<Vec<&Table>> {
        let mut files: Vec<&Table> = self.files.iter().collect();
        files.sort_by_key(|file| std::cmp::Reverse(file.level));
        files.chunk_by(|a, b| a.level == b.level && a.level > 0).map(<[_]>::to_vec).collect()
    }

    /// Fails if a file of the MANIFEST is not there.
    pub fn check_whole(&self) -> Result<()> {
        let missing = self.files.iter().find(|file| file.is_missing() && self.id.is_some());
        missing.map_or(Ok(()), |file| {
            bail!("{} is missing: the MANIFEST lists it, so it was lost, or lies under db_paths or cf_paths", file.path.display())
        })
    }
}

/// The families of a database, of a folder of SST files, or of one such file.
pub fn families(path: &Path) -> Result<Vec<Family>> {
    allow_many_open_files();
    if !path.is_dir() {
        return by_properties(vec![path.into()]);
    }
    if !path.join("CURRENT").exists() {
        return by_properties(sst_files(path)?);
    }
    by_manifest(path).or_else(|error| {
        output::warn(&format!("all SST files are taken, live or not, since {error:#}"));
        by_properties(sst_files(path)?)
    })
}

/// The families that have files: the one with this `name`, or with none, all.
pub fn chosen(path: &Path, name: Option<&str>) -> Result<Vec<Family>> {
    let mut all = families(path)?;
    all.retain(|family| !family.files.is_empty());
    ensure!(
        !all.is_empty(),
        "{}: the database has no SST files yet: flush it first",
        path.display()
    );
    let names: Vec<String> = all.iter().map(|family| family.name.clone()).collect();
    all.retain(|family| name.is_none_or(|name| name == family.name));
    ensure!(
        !all.is_empty(),
        "{}: column family {:?} has no SST files; --column-family may be one of {names:?}",
        path.display(),
        name.unwrap_or_default()
    );
    Ok(all)
}

/// All SST files in a folder, whether they are live or not.
pub fn sst_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.with_context(|| folder.display().to_string())?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "sst"));
    paths.sort();
    ensure!(
        !paths.is_empty() || folder.join("CURRENT").exists(),
        "{}: not a RocksDB database, and it holds no SST files",
        folder.display()
    );
    Ok(paths)
}

/// Whether another process has the database open for writing. This takes no lock.
pub fn has_writer(folder: &Path) -> bool {
    let holder = |lock| rustix::process::fcntl_getlk(lock, &Flock::from(FlockType::WriteLock));
    std::fs::File::open(folder.join("LOCK")).is_ok_and(|lock| matches!(holder(lock), Ok(Some(_))))
}

/// Every file is held open. If the limit cannot be raised, the files past it report that.
fn allow_many_open_files() {
    let most = rustix::process::getrlimit(Resource::Nofile).maximum;
    let _ = rustix::process::setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most });
}

fn by_properties(paths: Vec<PathBuf>) -> Result<Vec<Family>> {
    let mut files = BTreeMap::<String, Vec<Table>>::new();
    for table in paths.into_iter().map(|path| Table::open(path, 0)) {
        let name = Some(table.info()?.column_family).filter(|name| !name.is_empty());
        files.entry(name.unwrap_or_else(|| "default".into())).or_default().push(table);
    }
    Ok(files
        .into_iter()
        .map(|(name, files)| Family { id: None, name, files, options: None })
        .collect())
}

fn by_manifest(folder: &Path) -> Result<Vec<Family>> {
    let mut last = None;
    for _ in 0..ATTEMPTS {
        let live = read_manifest(folder).map_err(|error| format!("{error:#}"));
        // A fault that outlasts a second reading is the database's own.
        let is_settled = last.as_ref() == Some(&live);
        match &live {
            Ok(live) => {
                let families = open_files(folder, live);
                if is_settled || families.iter().all(|family| family.check_whole().is_ok()) {
                    return Ok(families);
                }
            }
            Err(error) if is_settled => bail!("{error}"),
            Err(_) => {}
        }
        last = Some(live);
    }
    bail!("{}: its files change faster than they can be opened: use a checkpoint", folder.display())
}

fn read_manifest(folder: &Path) -> Result<Vec<LiveFamily>> {
    let current = folder.join("CURRENT");
    let text = std::fs::read_to_string(&current).with_context(|| current.display().to_string())?;
    let name = text.trim_end();
    let is_named_well =
        name.strip_prefix("MANIFEST-").is_some_and(|number| number.parse::<u64>().is_ok());
    ensure!(is_named_well, "{}: it names no MANIFEST", current.display());
    let path = folder.join(name);
    bridge::read_manifest(path.as_os_str().as_encoded_bytes())
        .map_err(|error| anyhow!("{}: {error}", path.display()))
}

fn open_files(folder: &Path, live: &[LiveFamily]) -> Vec<Family> {
    let open = |file: &bridge::LiveFile| {
        Table::open(folder.join(format!("{:06}.sst", file.number)), file.level)
    };
    let files: Vec<Vec<Table>> =
        live.iter().map(|family| family.files.iter().map(open).collect()).collect();
    let mut options = options::newest(folder);
    let family = |(LiveFamily { id, name, .. }, files): (&LiveFamily, Vec<Table>)| Family {
        id: Some(*id),
        name: name.clone(),
        files,
        options: options.remove(name),
    };
    live.iter().zip(files).map(family).collect()
}
