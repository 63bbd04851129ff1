//! `bloomrf advise`.

mod budgets;
#[cfg(feature = "rocksdb")]
mod database;
mod kinds;
mod predict;
mod rates;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use bloomrf::Settings;
use clap::Args;

use crate::flags::{self, SettingsFlags, Usage, require};
use crate::input::{self, FormatFlags, KeyType, Keys, Stream, Word, tables};
use crate::key_set::KeySet;
use crate::output;
use rates::Rates;

/// Predict what a budget buys, or measure it on a database or a file of keys
///
/// Given a count, it prints the layout and its predicted false-positive rates on uniform 64-bit
/// keys, beside the limits that no filter can pass. Given keys, it measures each kind of empty scan
/// and names the worst. Given a database, which it only reads, it first says for each column family
/// whether bloomRF will help, and with which settings.
#[derive(Args)]
#[command(after_help = "Examples:
  bloomrf advise --keys path/to/db
  bloomrf advise --keys path/to/db --column-family events --trace queries.trace
  bloomrf advise --keys ids.txt --type u64
  bloomrf advise --keys 2M --bits-per-key 16")]
pub struct Flags {
    /// A database folder, an SST file or a key count; or with --type a key file, or - for standard input
    #[arg(long, value_name = "COUNT|PATH")]
    keys: PathBuf,
    /// How the file's keys and the queries are written [default for a database's queries: text]
    #[arg(long = "type", value_name = "TYPE")]
    key_type: Option<KeyType>,
    /// One column family of the database [default: each]
    #[arg(long, value_name = "NAME", alias = "cf")]
    column_family: Option<String>,
    /// Your own scans to measure too: a KEY or LOW<TAB>HIGH a line, both ends included
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,
    /// A query trace of the database, from RocksDB's StartTrace, whose seeks replace the guessed ones
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    format: FormatFlags,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub fn run(flags: &Flags) -> Result<()> {
    let (settings, path) = (flags.settings.settings()?, &flags.keys);
    let count = flags::count_in::<1, { input::MAX_KEYS }>(&path.to_string_lossy());
    let is_table = tables::is_table(path) && (count.is_err() || flags.key_type.is_some());
    if count.is_err() && (flags.column_family.is_some() || flags.trace.is_some()) {
        tables::check_exists(path)?;
    }
    require(is_table || flags.column_family.is_none(), "--column-family needs a database folder")?;
    require(is_table || flags.trace.is_none(), "--trace needs a database folder")?;
    if !is_table && flags.key_type.is_none() {
        let count = count.map_err(|cause| Usage(format!("--keys: {}", neither(path, &cause))))?;
        require(flags.queries.is_none(), "--queries needs keys, not a count of them")?;
        return predict::run(count, &settings);
    }
    require(
        !(input::is_standard(path) && flags.queries.as_deref().is_some_and(input::is_standard)),
        "--keys and --queries cannot both be standard input",
    )?;
    require(flags.queries.is_none() || flags.format.column.len() < 2, "--queries takes no pairs")?;
    let key_type = flags.key_type.unwrap_or(KeyType::Text);
    let read = |path| rates::read_queries(path, key_type, &flags.format);
    let queries = flags.queries.as_deref().map(read).transpose()?;
    if is_table {
        #[cfg(feature = "rocksdb")]
        return database::run(
            path,
            flags.column_family.as_deref(),
            &database::Reads { trace: flags.trace.as_deref(), queries: queries.as_deref() },
            &settings,
        );
        #[cfg(not(feature = "rocksdb"))]
        return Err(tables::unsupported(path));
    }
    let keys = by_budget(Keys::read(path, key_type, &flags.format)?, flags, &settings)?;
    let mut rates = Rates::new(queries);
    rates.measure(&keys, &settings)?;
    rates.print()
}

/// Why `path` is neither a database nor a count. `cause` is why it is no count.
fn neither(path: &Path, cause: &str) -> String {
    let is_numeric =
        path.to_string_lossy().chars().all(|c| c.is_ascii_digit() || "^.,_-+eEkKMG".contains(c));
    match tables::check_exists(path) {
        Ok(()) => "a key file needs --type".into(),
        Err(_) if is_numeric => cause.into(),
        Err(missing) => {
            format!("{missing}; it takes a database, a count like 2M, or a key file with --type")
        }
    }
}

/// Prints the table of budgets, and returns the keys as a database would hold them.
fn by_budget(keys: Keys, flags: &Flags, settings: &Settings) -> Result<KeySet> {
    fn read<K: Word>(keys: Stream<K>) -> Result<(KeySet, Vec<K>)> {
        let keys: Vec<K> = keys.collect::<Result<_>>()?;
        Ok((keys.iter().map(|key| key.word()).collect(), keys))
    }
    let mut widths = vec![16, 1 << 10, 1 << 20, settings.max_range()];
    widths.sort_unstable();
    widths.dedup();
    let spans = widths.iter().map(|&width| (format!("width {}", output::width(width)), width - 1));
    let (printed, set) = match keys {
        Keys::U64(keys) => {
            let (set, keys) = read(keys)?;
            (budgets::numbers(keys, spans, u64::saturating_add, settings), set)
        }
        Keys::I64(keys) => {
            let (set, keys) = read(keys)?;
            (budgets::numbers(keys, spans, i64::saturating_add_unsigned, settings), set)
        }
        Keys::F64(keys) => {
            let (set, keys) = read(keys)?;
            let spans = [1e-6, 1e-3, 1.0].map(|width| (format!("width {width:e}"), width));
            (budgets::numbers(keys, spans, |key, width| key + width, settings), set)
        }
        strings => {
            let set = strings.ordered()?;
            (budgets::strings(&set, settings), set)
        }
    };
    match printed {
        Err(error) if !error.is::<std::io::Error>() => Err(error).context(input::name(&flags.keys)),
        printed => printed.map(|()| set),
    }
}
