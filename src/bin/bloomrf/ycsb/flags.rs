//! The flags of `bloomrf ycsb`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde::Serialize;

use crate::flags::{SettingsFlags, count_in};
use crate::input::{FormatFlags, KeyType};

pub const MAX_RECORDS: u64 = 500_000_000;
pub const MAX_OPERATIONS: u64 = 20_000_000;
pub const MAX_VALUE_SIZE: u64 = 1 << 20;
pub const MAX_THREADS: u64 = 256;

/// Load a RocksDB database, run a workload, and compare filters
///
/// Every filter gets the same keys and queries, and by default the same budget, in a database of its own.
/// Every result is checked against the known keys. The default is the paper's workload of empty
/// scans; --rows runs seeks with no bound, and -P or -p runs a stock YCSB workload instead.
#[derive(Args)]
#[command(after_help = "Examples:
  bloomrf ycsb --records 5M --widths 16,2^20,1e10
  bloomrf ycsb --keys cells.u64le --type u64le --queries held-out --widths 1024
  bloomrf ycsb --keys path/to/db --rows 1,5 --directions forward,reverse
  bloomrf ycsb -P workloade -p recordcount=100000")]
pub struct Flags {
    /// The filters to compare
    #[arg(long, value_delimiter = ',', default_value = "none,bloom,ribbon,prefix-bloom,bloomrf")]
    pub filters: Vec<FilterKind>,
    /// The budget of RocksDB's own filters [default: as --bits-per-key]
    #[arg(long, value_name = "BITS", value_parser = bits, allow_negative_numbers = true)]
    pub baseline_bits_per_key: Option<f64>,
    /// How the files lie [default: original for a database's keys, leveled for stock YCSB, else overlapping]
    #[arg(long)]
    pub shape: Option<Shape>,
    /// How many overlapping files; in the other shapes, at least about this many flushes [default: 25]
    #[arg(long, value_parser = count_in::<1, 500>)]
    pub files: Option<u64>,
    /// Client threads [default: 1]
    #[arg(long, value_parser = count_in::<1, MAX_THREADS>)]
    pub threads: Option<u64>,
    /// The block cache, in bytes, like 256MiB
    #[arg(long, value_name = "BYTES", default_value = "256MiB", value_parser = count_in::<0, { 1 << 40 }>)]
    pub cache_size: u64,
    /// How data blocks are compressed
    #[arg(long, default_value = "none")]
    pub compression: Compression,
    /// Read and write past the operating system's page cache
    #[arg(long)]
    pub direct_io: bool,
    /// Keep all databases on disk and let them take turns, so that the machine's drift cancels
    #[arg(long)]
    pub interleave: bool,
    /// Fill the block cache before measuring, by reading every row. It warns if they do not fit
    #[arg(long)]
    pub warm: bool,
    /// The seed of all keys and queries
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
    /// An existing folder, in which a new one is made and removed [default: the temporary folder]
    #[arg(long, value_name = "FOLDER")]
    pub dir: Option<PathBuf>,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub paper: PaperFlags,
    /// A YCSB property file, or - for standard input; later ones override earlier ones
    #[arg(
        short = 'P',
        value_name = "FILE",
        conflicts_with = "PaperFlags",
        help_heading = "Stock YCSB"
    )]
    pub property_files: Vec<PathBuf>,
    /// A YCSB property. With no file the others are workload E's, but any proportion replaces all of its
    #[arg(
        short = 'p',
        value_name = "NAME=VALUE",
        conflicts_with = "PaperFlags",
        help_heading = "Stock YCSB"
    )]
    pub properties: Vec<String>,
    #[command(flatten)]
    pub format: FormatFlags,
    #[command(flatten)]
    pub settings: SettingsFlags,
}

#[derive(Args)]
#[command(next_help_heading = "The paper's workload")]
pub struct PaperFlags {
    /// How many keys to generate
    #[arg(long, default_value = "1M", value_parser = count_in::<2, MAX_RECORDS>, conflicts_with = "keys")]
    pub records: u64,
    /// The bytes of a value
    #[arg(long, value_name = "BYTES", default_value = "512", value_parser = count_in::<0, MAX_VALUE_SIZE>)]
    pub value_size: u64,
    /// Scan widths; 1 is `get`. Over keys of varying length any other is a prefix scan
    /// [default: those of 1,16,2^20,1e10 that the keys leave room for]
    #[arg(long, alias = "width", value_delimiter = ',', value_parser = count_in::<1, { u64::MAX }>)]
    pub widths: Vec<u64>,
    /// Seeks with no bound, which stop after this many rows
    #[arg(long, value_delimiter = ',', value_parser = count_in::<1, MAX_RECORDS>)]
    pub rows: Vec<u64>,
    /// Which ways those seeks go
    #[arg(long, value_delimiter = ',', default_value = "forward", requires = "rows")]
    pub directions: Vec<Direction>,
    /// Seeks with no bound to the first BYTES of a key, which read on while those match
    #[arg(long, value_name = "BYTES", value_parser = count_in::<1, 1024>)]
    pub while_prefix: Option<u64>,
    /// Scans of each kind
    #[arg(long, default_value = "100k", value_parser = count_in::<1, MAX_OPERATIONS>)]
    pub operations: u64,
    /// The share of scans that are empty, from 0 to 1. The others read up to 100 rows
    #[arg(long, value_name = "SHARE", default_value = "1", value_parser = share, allow_negative_numbers = true)]
    pub empty: f64,
    /// Where empty scans and seeks fall [default: far; held-out over keys of varying length]
    #[arg(long)]
    pub queries: Option<Placement>,
    /// How generated keys are spread
    #[arg(long, value_name = "DISTRIBUTION", default_value = "uniform", conflicts_with = "keys")]
    pub key_distribution: Distribution,
    /// How scans are spread
    #[arg(long, value_name = "DISTRIBUTION", default_value = "uniform")]
    pub query_distribution: Distribution,
    /// What a generated key is
    #[arg(long, value_name = "LAYOUT", default_value = "u64", conflicts_with = "keys")]
    pub key_layout: KeyLayout,
    /// How many tenants, accounts or users a layout has
    #[arg(long, default_value = "500", value_parser = count_in::<1, MAX_RECORDS>, conflicts_with = "keys")]
    pub tenants: u64,
    /// Take the keys from a database folder, an SST file, a key file, or - for standard input
    #[arg(long, value_name = "PATH")]
    pub keys: Option<PathBuf>,
    /// How the file's keys are written
    #[arg(long = "type", value_name = "TYPE", requires = "keys")]
    pub key_type: Option<KeyType>,
    /// The column family of a database in --keys [default: default]
    #[arg(long, value_name = "NAME", alias = "cf", requires = "keys")]
    pub column_family: Option<String>,
    /// Ask for points this many at a time, with `multi_get`
    #[arg(long, value_name = "KEYS", default_value = "1", value_parser = count_in::<1, 4096>)]
    pub batch: u64,
}

impl Flags {
    pub fn files(&self) -> u64 {
        self.files.unwrap_or(25)
    }
}

fn bits(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|bits| (1.0..=100.0).contains(bits))
        .ok_or_else(|| "must be a number from 1 to 100".into())
}

fn share(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or_else(|| "must be a number from 0 to 1".into())
}

/// The name of a value on the command line.
pub fn name_of(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FilterKind {
    /// Fence pointers only
    None,
    /// RocksDB's Bloom filter
    Bloom,
    /// RocksDB's Ribbon filter, raised to fill the budget
    Ribbon,
    /// RocksDB's Bloom filter over the key prefix that suits each width best
    PrefixBloom,
    /// bloomRF
    Bloomrf,
    /// The Bloom filter on the same rows in one sorted run: the limit of what skipping files can gain
    Compacted,
}

impl FilterKind {
    /// The shape of its database, where the others have `usual`.
    pub fn shape(self, usual: Shape) -> Shape {
        if self == Self::Compacted { Shape::Compacted } else { usual }
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Compression {
    None,
    Snappy,
    Lz4,
    Zstd,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    /// Files that each span all keys, with compaction off
    Overlapping,
    /// Leveled compaction, on throughout
    Leveled,
    /// One level of many files, after a full compaction
    Compacted,
    /// The files and levels of the database in --keys
    Original,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Placement {
    /// Anywhere between the smallest and the largest key
    Far,
    /// Starting 1 to 64 after a key
    Near,
    /// At the keys of a random half that is not stored
    HeldOut,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Distribution {
    Uniform,
    Normal,
    Zipfian,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum KeyLayout {
    /// A big-endian 64-bit number
    U64,
    /// A random 8-byte tenant, then 8 bytes of microseconds within a year
    TenantTime,
    /// A 16-byte account, drawn at random for each key, then the same time
    AccountTime,
    /// Text, as user:{id}:{milliseconds}, with the same time and a user drawn at random for each key
    UserTime,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    Forward,
    Reverse,
}
