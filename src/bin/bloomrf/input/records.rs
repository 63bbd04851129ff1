//! Where the keys stand in a text file: alone on their lines, in columns, or in a dump.

use std::path::Path;

use anyhow::{Result, anyhow};
use clap::{Args, ValueEnum};

use super::{KeyType, Lines, Stream, columns, dumps};
use crate::flags::require;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// Nothing but keys, whatever it looks like
    Plain,
    Csv,
    Tsv,
    /// The output of `ldb scan` or `ldb dump`
    Ldb,
    /// The output of `sst_dump --command=scan`
    SstDump,
}

#[derive(Args)]
#[command(next_help_heading = "Key files")]
pub struct FormatFlags {
    /// The keys' column of a CSV or TSV file, by name or by number from 1; two make pairs
    #[arg(long, value_name = "COLUMN[,COLUMN]", value_delimiter = ',')]
    pub column: Vec<String>,
    /// What surrounds the keys [default: told from the first line]
    #[arg(long)]
    pub format: Option<Format>,
}

/// Makes a key of its one or two fields.
pub type Parse<K> = fn(&[&[u8]]) -> Result<K>;

impl FormatFlags {
    fn has_columns(&self) -> bool {
        !self.column.is_empty() || matches!(self.format, Some(Format::Csv | Format::Tsv))
    }

    pub(super) fn read<K: 'static>(
        &self,
        path: &Path,
        key_type: KeyType,
        parse: Parse<K>,
    ) -> Result<Stream<K>> {
        if self.has_columns() {
            let is_table = matches!(self.format, None | Some(Format::Csv | Format::Tsv));
            require(is_table, "--column needs a CSV or TSV file")?;
            return columns::read(path, self, parse);
        }
        let (mut lines, mut format, is_hex) =
            (Lines::open(path)?, self.format, key_type == KeyType::Hex);
        let key_of = move |line: &[u8], format: &mut Option<Format>| {
            let field = match format.get_or_insert_with(|| guess(line, is_hex)) {
                Format::Ldb => dumps::ldb_key(line, is_hex)?,
                Format::SstDump => dumps::sst_dump_key(line)?,
                _ => Some(line)
                    .filter(|_| key_type == KeyType::Text || !line.trim_ascii().is_empty()),
            };
            let key = field.map(|field| parse(&[field])).transpose();
            key.map_err(|error| match line.iter().any(|byte| b",\t".contains(byte)) {
                true => anyhow!("{error:#}; for a CSV or TSV file, give --column"),
                false => error,
            })
        };
        let each =
            std::iter::from_fn(move || lines.parse(|line| key_of(line, &mut format)).transpose());
        Ok(Box::new(each.filter_map(Result::transpose)))
    }
}

fn guess(first_line: &[u8], is_hex: bool) -> Format {
    if dumps::is_sst_dump(first_line) {
        Format::SstDump
    } else if dumps::is_ldb(first_line, is_hex) {
        Format::Ldb
    } else {
        Format::Plain
    }
}
