//! The filters of SST files, and whether their column families can use them.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bloomrf::{SstFilter, SstInfo};

use crate::health;
use crate::input::database::{self, Family, Table};
use crate::output::{self, Stdout};

/// A file's name, and what it holds.
type Listed = (String, Result<SstInfo>);

pub fn file(path: &Path) -> Result<()> {
    let table = Table::open(path.into(), 0);
    let info = table.info().context("neither a bloomRF filter nor a readable SST file")?;
    list(&[(table.name(), Ok(info))])
}

pub fn folder(path: &Path) -> Result<()> {
    // If that fails, the files below say why.
    let families = database::families(path).unwrap_or_default();
    let mut files = Vec::new();
    for family in &families {
        let infos: Vec<Listed> =
            family.files.iter().map(|table| (table.name(), table.info())).collect();
        warn_of_faults(family, &infos);
        files.extend(infos);
    }
    // The other files of a running database are unfinished, or about to be deleted.
    if families.is_empty() || !database::has_writer(path) {
        let live: std::collections::BTreeSet<String> =
            files.iter().map(|(name, _)| name.clone()).collect();
        let others = database::sst_files(path)?.into_iter().map(|path| Table::open(path, 0));
        files.extend(
            others
                .filter(|table| !live.contains(&table.name()))
                .map(|table| (table.name(), table.info())),
        );
    }
    files.sort_by(|a, b| a.0.cmp(&b.0));
    if files.is_empty() {
        return Ok(writeln!(Stdout, "The database has no SST files yet.")?);
    }
    list(&files)
}

fn warn_of_faults(family: &Family, files: &[Listed]) {
    let infos: Vec<SstInfo> =
        files.iter().filter_map(|(_, info)| info.as_ref().ok().cloned()).collect();
    let faults = family.options.iter().flat_map(|options| health::faults(options, &infos));
    let missing = family.check_whole().err().map(|error| error.to_string());
    faults
        .chain(missing)
        .for_each(|fault| output::warn(&format!("column family {:?}: {fault}", family.name)));
}

fn list(files: &[Listed]) -> Result<()> {
    let header = ["file", "filter", "layout", "keys", "bits/key", "blocks", "details"];
    writeln!(Stdout, "{}", output::table(&header, &files.iter().map(row).collect::<Vec<_>>()))?;
    let is_bad = |(_, info): &&Listed| {
        matches!(info, Err(_) | Ok(SstInfo { filter: SstFilter::Unreadable(_), .. }))
    };
    let bad = files.iter().filter(is_bad).count();
    ensure!(
        bad == 0,
        "{bad} of {} files have no readable filter; the table gives the cause",
        files.len()
    );
    Ok(())
}

fn row((name, info): &Listed) -> Vec<String> {
    let info = match info {
        Ok(info) => info,
        Err(error) => {
            return [name, "unreadable", "-", "-", "-", "-", &error.to_string()]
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
    ]
}
