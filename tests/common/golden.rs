//! The golden files, and the keys that they were built from.

use std::path::{Path, PathBuf};

/// Well-mixed numbers that no library's next version can change.
pub fn number(index: u64) -> u64 {
    xxhash_rust::xxh3::xxh3_64(&index.to_le_bytes())
}

/// The path of a golden file. With `ADD_GOLDEN` set, a missing one is written by `write`; an
/// existing one never is, as it stands for what a release stored.
pub fn file(name: &str, write: impl FnOnce(&Path)) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name);
    if !path.exists() && std::env::var_os("ADD_GOLDEN").is_some() {
        write(&path);
    }
    path
}
