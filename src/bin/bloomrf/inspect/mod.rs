//! `bloomrf inspect`.

#[cfg(feature = "rocksdb")]
mod tables;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use bloomrf::FilterInfo;
use clap::Args;

use crate::input;
use crate::output::{self, Stdout};

/// Show what a filter file, an SST file or a database folder holds
///
/// It only reads, and does not open the database, so it can run beside the database's owner. It
/// warns of each column family that cannot use its filters.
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
