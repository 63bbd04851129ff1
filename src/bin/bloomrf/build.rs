//! `bloomrf build`.

use std::borrow::Borrow;
use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bloomrf::{Filter, FilterInfo, Key, Settings};
use clap::Args;

use crate::flags::{SettingsFlags, require};
use crate::input::{self, FormatFlags, KeyType, Keys, Stream};
use crate::output::{self, Stdout};

/// Build a filter file from a file of keys
///
/// Keys may be in any order, and may repeat. The file may be packed with Gzip or Zstandard.
/// A key has at most 1 MiB; a filter has at most 2^31
/// keys and 2 GiB. If the build fails, an existing FILTER is left as it was.
#[derive(Args)]
#[command(after_help = "Example: bloomrf build ids.txt -o ids.brf --type u64 --bits-per-key 22")]
pub struct Flags {
    /// The key file, or - for standard input
    keys: PathBuf,
    /// The filter file to write, or - for standard output
    #[arg(short, long, value_name = "FILTER")]
    output: PathBuf,
    /// How the keys are written
    #[arg(long = "type", value_name = "TYPE")]
    key_type: KeyType,
    #[command(flatten)]
    format: FormatFlags,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub fn run(flags: &Flags) -> Result<()> {
    let settings = flags.settings.settings()?;
    let to_stdout = input::is_standard(&flags.output);
    require(
        !(to_stdout && io::stdout().is_terminal()),
        "--output: a filter is binary, and standard output is a terminal",
    )?;
    // Through a link, replace the file and keep the link.
    let target = fs::canonicalize(&flags.output).unwrap_or_else(|_| flags.output.clone());
    require(
        !fs::canonicalize(&flags.keys).is_ok_and(|keys| keys == target),
        "--output is the key file, whose keys would be lost",
    )?;

    let bytes = match Keys::read(&flags.keys, flags.key_type, &flags.format)? {
        Keys::U64(keys) => build::<u64, _>(keys, &settings),
        Keys::I64(keys) => build::<i64, _>(keys, &settings),
        Keys::F64(keys) => build::<f64, _>(keys, &settings),
        Keys::Text(keys) => build::<str, _>(keys, &settings),
        Keys::Bytes(keys) => build::<[u8], _>(keys, &settings),
        Keys::U64Pairs(keys) => build::<(u64, u64), _>(keys, &settings),
        Keys::I64Pairs(keys) => build::<(i64, i64), _>(keys, &settings),
        Keys::F64Pairs(keys) => build::<(f64, f64), _>(keys, &settings),
    }?;
    let FilterInfo { keys, layout, bytes: size, .. } = FilterInfo::from_bytes(&bytes)?;
    // That is what a failed export leaves, and its filter would say "no" to everything.
    ensure!(keys > 0, "{}: it holds no keys", input::name(&flags.keys));
    if to_stdout {
        Stdout.write_all(&bytes).and_then(|()| Stdout.flush())?;
    } else {
        replace(&target, &bytes)
            .with_context(|| format!("cannot write {}", flags.output.display()))?;
    }
    eprintln!("{keys} keys, {layout}, {size} bytes, {} bits/key", output::bits_per_key(size, keys));
    Ok(())
}

/// Hands the keys on as they are read, so that only the library holds them.
fn build<K: Key + ?Sized, T: Borrow<K>>(keys: Stream<T>, settings: &Settings) -> Result<Vec<u8>> {
    let mut read = Ok(());
    let keys = keys.map_while(|key| key.map_err(|error| read = Err(error)).ok());
    let filter = Filter::<K>::build(keys, settings);
    read?;
    Ok(filter?.into_bytes())
}

/// Writes beside `path` and renames, so that `path` is never partly written.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fs::write(path, bytes);
    }
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::metadata(folder)?;
    // Made as any new file is: `tempfile` would make it private to the user.
    let mut file = tempfile::Builder::new()
        .prefix(".bloomrf-")
        .make_in(folder, |path| fs::File::create_new(path))?;
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}
