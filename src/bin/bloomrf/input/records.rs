//! Where the keys stand in a text file: alone on their lines, in columns, or in a dump.

use std::io::{BufRead, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{Args, ValueEnum};

use super::fields::quoted;
use super::lines::{self, Lines, MAX_LINE};
use super::{KeyType, Stream, dumps};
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
    pub fn has_columns(&self) -> bool {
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
            return self.columns(path, parse);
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

    fn columns<K: 'static>(&self, path: &Path, parse: Parse<K>) -> Result<Stream<K>> {
        let (name, mut source, mut first) = (super::name(path), lines::decoded(path)?, Vec::new());
        source
            .by_ref()
            .take(MAX_LINE as u64)
            .read_until(b'\n', &mut first)
            .with_context(|| name.clone())?;
        ensure!(first.len() < MAX_LINE && !first.contains(&0), "{name}: not a CSV or TSV file");
        let delimiter = match self.format {
            Some(Format::Tsv) => b'\t',
            None if first.contains(&b'\t') => b'\t',
            _ if first.contains(&b';') && !first.contains(&b',') => b';',
            _ => b',',
        };
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .delimiter(delimiter)
            .from_reader(std::io::Cursor::new(first).chain(source));
        let mut records = reader.into_byte_records();
        let Some(top) = records.next().transpose().with_context(|| name.clone())? else {
            return Ok(Box::new(std::iter::empty()));
        };
        let by_name =
            |column: &str| top.iter().position(|title| title.trim_ascii() == column.as_bytes());
        let place = |column: &String| {
            let by_number =
                column.parse::<usize>().ok().filter(|number| (1..=top.len()).contains(number));
            by_number.map(|number| number - 1).or(by_name(column)).with_context(|| {
                let titles: Vec<_> = top.iter().take(20).map(quoted).collect();
                format!("{name}: no column {column:?}; its first row is {}", titles.join(", "))
            })
        };
        let mut places = self.column.iter().map(place).collect::<Result<Vec<_>>>()?;
        if places.is_empty() {
            ensure!(
                top.len() == 1,
                "{name}: it has {} columns: choose one with --column",
                top.len()
            );
            places.push(0);
        }
        let key_of = move |record: &csv::ByteRecord| {
            let fields: Vec<&[u8]> = places.iter().map(|&place| &record[place]).collect();
            // An unclosed quote would swallow the rows after it.
            if let Some(field) = fields.iter().find(|field| field.contains(&b'\n')) {
                bail!("{} holds a line break: is a quote left open?", quoted(field));
            }
            parse(&fields)
        };
        // Without a name to tell by, a first row that reads as a key is kept: none may be lost.
        let has_header = self.column.iter().any(|column| column.parse::<usize>().is_err());
        let first_key = key_of(&top).ok().filter(|_| !has_header);
        Ok(Box::new(first_key.map(Ok).into_iter().chain(records.map(move |record| {
            let record = record.with_context(|| name.clone())?;
            let line = record.position().map_or(0, csv::Position::line);
            key_of(&record).with_context(|| format!("{name}, line {line}"))
        }))))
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
