//! `bloomrf inspect`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use bloomrf::FilterInfo;
use clap::Args;

use crate::input;
use crate::output::{self, Stdout};

/// Show what a filter file, an SST file or a database folder holds
///
/// It only reads, and does not open the database, so it can run beside the database's owner.
#[derive(Args)]
pub struct Flags {
    /// A filter file, an SST file, a database folder, or - for a filter file on standard input
    path: PathBuf,
}

pub fn run(Flags { path }: &Flags) -> Result<()> {
    if path.is_dir() {
        return tables::folder(path);
    }
    let FilterInfo { key_type, layout, keys, bytes, layers, .. } = match input::filter(path) {
        Err(error)
            if path.is_file() && error.downcast_ref() == Some(&bloomrf::Error::NotAFilter) =>
        {
            return tables::file(path);
        }
        other => other?.1,
    };
    let bits = output::bits_per_key(bytes, keys);
    let report = format!(
        "key type  {key_type}\nlayout    {layout}\nkeys      {keys}\nbytes     {bytes}\nbits/key  {bits}\nlayers    {layers}"
    );
    Ok(writeln!(Stdout, "{report}")?)
}

#[cfg(not(feature = "rocksdb"))]
mod tables {
    pub use file as folder;

    pub fn file(path: &std::path::Path) -> anyhow::Result<()> {
        Err(crate::input::tables::unsupported(path))
    }
}

#[cfg(feature = "rocksdb")]
mod tables {
    use std::io::Write;
    use std::path::{Path, PathBuf};

    use anyhow::{Context, Result, ensure};
    use bloomrf::{Error, SstFilter, SstInfo};

    use crate::output::{self, Stdout};

    pub fn file(path: &Path) -> Result<()> {
        let info = SstInfo::read(path).with_context(|| {
            format!("{}: neither a bloomRF filter nor a readable SST file", path.display())
        })?;
        list(&[(path.to_owned(), Ok(info))])
    }

    pub fn folder(path: &Path) -> Result<()> {
        let files = crate::input::tables::list(path)?;
        if files.is_empty() {
            return Ok(writeln!(Stdout, "The database has no SST files yet.")?);
        }
        list(&files)
    }

    fn list(files: &[(PathBuf, Result<SstInfo, Error>)]) -> Result<()> {
        let rows: Vec<_> = files.iter().map(|(path, info)| row(path, info)).collect();
        writeln!(
            Stdout,
            "{}",
            output::table(
                &["file", "filter", "layout", "keys", "bits/key", "blocks", "details"],
                &rows
            )
        )?;
        let bad = files
            .iter()
            .filter(|(_, info)| {
                matches!(info, Err(_) | Ok(SstInfo { filter: SstFilter::Unreadable(_), .. }))
            })
            .count();
        ensure!(
            bad == 0,
            "{bad} of {} files have no readable filter; the table gives the cause",
            files.len()
        );
        Ok(())
    }

    fn row(path: &Path, info: &Result<SstInfo, Error>) -> Vec<String> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let none = || "-".to_owned();
        let info = match info {
            Ok(info) => info,
            Err(error) => {
                return vec![
                    name,
                    "unreadable".into(),
                    none(),
                    none(),
                    none(),
                    none(),
                    error.to_string(),
                ];
            }
        };
        let (kind, layout, details) = match &info.filter {
            SstFilter::BloomRf(filter) => {
                ("bloomrf", filter.layout.to_string(), filter.layers.clone())
            }
            SstFilter::None => ("none", none(), String::new()),
            SstFilter::Bloom => ("bloom", none(), String::new()),
            SstFilter::Ribbon => ("ribbon", none(), String::new()),
            SstFilter::Unreadable(error) => ("unreadable", none(), error.to_string()),
            SstFilter::Other(policy) => ("other", none(), policy.clone()),
            _ => ("other", none(), String::new()),
        };
        let bits = output::bits_per_key(info.filter_bytes, info.keys);
        vec![
            name,
            kind.into(),
            layout,
            info.keys.to_string(),
            bits,
            info.blocks.to_string(),
            details,
        ]
    }
}
