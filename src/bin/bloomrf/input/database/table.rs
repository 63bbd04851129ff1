//! One SST file, held open so that a compaction cannot take it away.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::PathBuf;

use anyhow::{Result, anyhow, bail};
use bloomrf::SstInfo;

use crate::key_set::{KeySet, Unsorted};

const COMPRESSIONS: [&str; 5] = ["snappy", "lz4", "zstd", "zlib", "bzip2"];

pub struct Table {
    pub path: PathBuf,
    /// 0 where no MANIFEST gives one.
    pub level: u32,
    held: io::Result<File>,
}

impl Table {
    pub fn open(path: PathBuf, level: u32) -> Self {
        Self { held: File::open(&path), path, level }
    }

    pub fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn is_missing(&self) -> bool {
        self.held.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
    }

    /// 0 if it cannot be read.
    pub fn len(&self) -> u64 {
        self.held.as_ref().ok().and_then(|file| file.metadata().ok()).map_or(0, |data| data.len())
    }

    pub fn info(&self) -> Result<SstInfo> {
        self.read(|path| SstInfo::read(path))
    }

    /// Hands `visit` its keys, in its own order.
    pub fn each_key(&self, visit: impl FnMut(&[u8])) -> Result<()> {
        self.read(|path| SstInfo::for_each_key(path, visit))
    }

    pub fn keys(&self) -> Result<KeySet> {
        let mut keys = Unsorted::default();
        self.each_key(|key| keys.push(key))?;
        Ok(keys.sorted())
    }

    /// Gives `read` a path that leads to the open file, even once that has been deleted.
    fn read<T>(&self, read: impl FnOnce(&str) -> Result<T, bloomrf::Error>) -> Result<T> {
        let name = self.path.display();
        let alias = match &self.held {
            Ok(file) => format!("/dev/fd/{}", file.as_raw_fd()),
            Err(error) => bail!("{name}: {error}"),
        };
        read(&alias).map_err(|error| {
            anyhow!("{name}: {}", explained(&error.to_string().replace(&alias, &self.name())))
        })
    }
}

fn explained(error: &str) -> String {
    let lower = error.to_lowercase();
    let lacks = |name: &&str| lower.contains("support") && lower.contains(name);
    COMPRESSIONS.into_iter().find(lacks).map_or_else(
        || error.into(),
        |name| format!("it is compressed with {name}, which this build lacks: install bloomrf with `--features {name}`"),
    )
}
