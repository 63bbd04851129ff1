//! The filters of SST files, and whether their column families can use them.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bloomrf::{SstFilter, SstInfo};

use crate::health;
use crate::input::database::{self, Family, Table};
use crate::output::{self, Stdout};

/// One row of the table.
struct Listed {
    name: String,
    info: Result<SstInfo>,
    /// The family and the level, where a MANIFEST lists the file.
    place: Option<(String, u32)>,
}

impl Listed {
    fn new(table: &Table, family: Option<&Family>) -> Self {
        let family = family.filter(|family| family.id.is_some());
        let place = family.map(|family| (family.name.clone(), table.level));
        Self { name: table.name(), info: table.info(), place }
    }
}

pub fn file(path: &Path) -> Result<()> {
    let file = Listed::new(&Table::open(path.into(), 0), None);
    let info = file.info.context("neither a bloomRF filter nor a readable SST file")?;
    list(&[Listed { info: Ok(info), ..file }])
}

pub fn folder(path: &Path) -> Result<()> {
    // If that fails, the files below say why.
    let families = database::families(path).unwrap_or_default();
    let mut files = Vec::new();
    for family in &families {
        let infos: Vec<Listed> =
            family.files.iter().map(|table| Listed::new(table, Some(family))).collect();
        warn_of_faults(family, &infos);
        files.extend(infos);
    }
    // The other files of a running database are unfinished, or about to be deleted.
    if families.is_empty() || !database::has_writer(path) {
        let live: std::collections::BTreeSet<String> =
            files.iter().map(|file| file.name.clone()).collect();
        let others = database::sst_files(path)?.into_iter().map(|path| Table::open(path, 0));
        files.extend(
            others
                .filter(|table| !live.contains(&table.name()))
                .map(|table| Listed::new(&table, None)),
        );
    }
    files.sort_by(|a, b| a.name.cmp(&b.name));
    if files.is_empty() {
        return Ok(writeln!(Stdout, "The database has no SST files yet.")?);
    }
    list(&files)
}

fn warn_of_faults(family: &Family, files: &[Listed]) {
    let infos: Vec<SstInfo> =
        files.iter().filter_map(|file| file.info.as_ref().ok().cloned()).collect();
    let faults = family.options.iter().flat_map(|options| health::faults(options, &infos));
    let missing = family.check_whole().err().map(|error| error.to_string());
    faults
        .chain(missing)
        .for_each(|fault| output::warn(&format!("column family {:?}: {fault}", family.name)));
}

fn list(files: &[Listed]) -> Result<()> {
    let header =
        ["file", "filter", "layout", "keys", "bits/key", "blocks", "details", "family", "level"];
    writeln!(Stdout, "{}", output::table(&header, &files.iter().map(row).collect::<Vec<_>>()))?;
    let is_bad = |file: &&Listed| {
        matches!(file.info, Err(_) | Ok(SstInfo { filter: SstFilter::Unreadable(_), .. }))
    };
    let bad = files.iter().filter(is_bad).count();
    ensure!(
        bad == 0,
        "{bad} of {} files have no readable filter; the table gives the cause",
        files.len()
    );
    Ok(())
}

fn row(Listed { name, info, place }: &Listed) -> Vec<String> {
    let own_family = info.as_ref().map_or("", |info| &info.column_family);
    let (family, level) = match place {
        Some((family, level)) => (family.clone(), level.to_string()),
        None if own_family.is_empty() => ("-".into(), "-".into()),
        None => (own_family.into(), "-".into()),
    };
    let info = match info {
        Ok(info) => info,
        Err(error) => {
            return [name, "unreadable", "-", "-", "-", "-", &error.to_string(), &family, &level]
                .map(String::from)
                .into();
        }
    };
    let (layout, details) = match &info.filter {
        SstFilter::BloomRf(filter) => (filter.layout.to_string(), filter.layers.clone()),
        SstFilter::Unreadable(error) => ("-".into(), error.to_string()),
        SstFilter::Other(policy) => ("-".into(), policy.clone()),
        _ => ("-".into(), String::new()),
    };
    let (kind, bits) =
        (health::filter_name(&info.filter), output::bits_per_key(info.filter_bytes, info.keys));
    vec![
        name.clone(),
        kind.into(),
        layout,
        info.keys.to_string(),
        bits,
        info.blocks.to_string(),
        details,
        family,
        level,
    ]
}
