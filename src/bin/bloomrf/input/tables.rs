//! SST files and database folders. The files are only read, and no database is opened.

use std::path::Path;

#[cfg(feature = "rocksdb")]
pub use with_rocksdb::*;

/// Whether `path` is a folder or an SST file, and so no key file.
pub fn is_table(path: &Path) -> bool {
    path.is_dir() || path.extension().is_some_and(|extension| extension == "sst")
}

#[cfg(not(feature = "rocksdb"))]
pub fn unsupported(path: &Path) -> anyhow::Error {
    anyhow::anyhow!(
        "{}: not a bloomRF filter, and this build has no `rocksdb` feature to read SST files with",
        path.display()
    )
}

#[cfg(feature = "rocksdb")]
mod with_rocksdb {
    use std::collections::BTreeSet;
    use std::io;
    use std::path::{Path, PathBuf};

    use anyhow::{Context, Result, anyhow, ensure};
    use bloomrf::{Error, SstInfo};

    /// The SST files of a folder, each with its filter.
    pub fn list(folder: &Path) -> Result<Vec<(PathBuf, Result<SstInfo, Error>)>> {
        let entries = std::fs::read_dir(folder).and_then(|entries| {
            entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()
        });
        let mut paths = entries.with_context(|| folder.display().to_string())?;
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "sst"));
        paths.sort();
        ensure!(
            !paths.is_empty() || folder.join("CURRENT").exists(),
            "{}: not a RocksDB database, and it holds no SST files",
            folder.display()
        );
        let read = paths.into_iter().map(|path| (path.clone(), SstInfo::read(path)));
        // A running database may delete a file that has been listed.
        Ok(read.filter(|(path, info)| info.is_ok() || path.exists()).collect())
    }

    /// The one file at `path`, or the files of a column family in the folder there.
    pub fn of_family(path: &Path, family: Option<&str>) -> Result<Vec<(PathBuf, SstInfo)>> {
        let all =
            if path.is_dir() { list(path)? } else { vec![(path.into(), SstInfo::read(path))] };
        let (mut files, mut others) = (Vec::new(), BTreeSet::new());
        for (file, info) in all {
            let info = info.with_context(|| file.display().to_string())?;
            let own = if info.column_family.is_empty() { "default" } else { &info.column_family };
            if family.unwrap_or(if path.is_dir() { "default" } else { own }) == own {
                files.push((file, info));
            } else {
                others.insert(own.to_owned());
            }
        }
        let name = path.display();
        ensure!(
            files.len() + others.len() > 0,
            "{name}: the database has no SST files yet: flush it first"
        );
        ensure!(
            !files.is_empty(),
            "{name}: column family {:?} has no SST files; --column-family may be one of {others:?}",
            family.unwrap_or("default")
        );
        Ok(files)
    }

    /// Hands `visit` the keys of an SST file, in its order.
    pub fn each_key(path: &Path, visit: impl FnMut(&[u8])) -> Result<()> {
        SstInfo::for_each_key(path, visit)
            .map_err(|error| explained(&error.to_string()))
            .with_context(|| path.display().to_string())
    }

    fn explained(error: &str) -> anyhow::Error {
        let lower = error.to_lowercase();
        let lacks = |name: &&str| lower.contains("support") && lower.contains(name);
        match ["snappy", "lz4", "zstd", "zlib", "bzip2"].into_iter().find(lacks) {
            Some(name) => anyhow!(
                "it is compressed with {name}, which this build lacks: install bloomrf with `--features {name}`"
            ),
            None => anyhow!("{error}"),
        }
    }
}
