//! Telling SST files and database folders from key files.

use std::path::Path;

/// Whether `path` is a folder or an SST file, and so no key file.
pub fn is_table(path: &Path) -> bool {
    path.is_dir() || path.extension().is_some_and(|extension| extension == "sst")
}

/// Fails for a key file or a database that is not there.
pub fn check_exists(path: &Path) -> anyhow::Result<()> {
    anyhow::ensure!(
        super::is_standard(path) || path.try_exists().unwrap_or(true),
        "{}: no such file or folder",
        path.display()
    );
    Ok(())
}

#[cfg(not(feature = "rocksdb"))]
pub fn unsupported(path: &Path) -> anyhow::Error {
    anyhow::anyhow!(
        "{}: not a bloomRF filter, and this build has no `rocksdb` feature to read SST files with",
        path.display()
    )
}
