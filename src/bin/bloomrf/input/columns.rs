//! Keys in the columns of a CSV or TSV file.

use std::io::{BufRead, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use csv::ByteRecord;

use super::Stream;
use super::fields::quoted;
use super::lines::{self, MAX_LINE};
use super::records::{Format, FormatFlags, Parse};

/// A row that is added after the file's own. A quote that is left open swallows it with the rest.
const LAST_ROW: &[u8] = b"\n\0";

/// The rows that are not blank.
fn rows(path: &Path, format: Option<Format>) -> Result<Stream<ByteRecord>> {
    let (mut source, mut first) = (lines::decoded(path)?, Vec::new());
    source.by_ref().take(MAX_LINE as u64).read_until(b'\n', &mut first)?;
    ensure!(first.len() < MAX_LINE && !first.contains(&0), "not a CSV or TSV file");
    let delimiter = match format {
        Some(Format::Tsv) => b'\t',
        None if first.contains(&b'\t') => b'\t',
        _ if first.contains(&b';') && !first.contains(&b',') => b';',
        _ => b',',
    };
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(Cursor::new(first).chain(source).chain(LAST_ROW));
    Ok(Box::new(reader.into_byte_records().filter_map(|row| match row {
        Ok(row) if row.as_slice() == &LAST_ROW[1..] || row.as_slice().trim_ascii().is_empty() => {
            None
        }
        Ok(row) if row.as_slice().ends_with(LAST_ROW) => {
            Some(Err(anyhow!("line {}: a quote is left open", line(&row))))
        }
        row => Some(row.map_err(Into::into)),
    })))
}

fn line(row: &ByteRecord) -> u64 {
    row.position().map_or(0, csv::Position::line)
}

/// Where `column` is, by its number or by its title in the row `top`.
fn place(column: &str, top: &ByteRecord) -> Result<usize> {
    let titled = |same: fn(&[u8], &[u8]) -> bool| {
        top.iter().position(|title| same(title.trim_ascii(), column.as_bytes()))
    };
    let numbered = column.parse::<usize>().ok().filter(|number| (1..=top.len()).contains(number));
    let found = numbered.map(|number| number - 1).or(titled(<[u8]>::eq));
    found.or(titled(<[u8]>::eq_ignore_ascii_case)).with_context(|| {
        let titles: Vec<_> = top.iter().take(20).map(quoted).collect();
        format!("no column {column:?}; its first row is {}", titles.join(", "))
    })
}

pub fn read<K: 'static>(path: &Path, flags: &FormatFlags, parse: Parse<K>) -> Result<Stream<K>> {
    let name = super::name(path);
    let mut rows = rows(path, flags.format).with_context(|| name.clone())?;
    let Some(top) = rows.next().transpose().with_context(|| name.clone())? else {
        return Ok(Box::new(std::iter::empty()));
    };
    let places = flags.column.iter().map(|column| place(column, &top));
    let mut places = places.collect::<Result<Vec<_>>>().with_context(|| name.clone())?;
    let width = top.len();
    if places.is_empty() {
        ensure!(width == 1, "{name}: it has {width} columns: choose one with --column");
        places.push(0);
    }
    let key_of = move |row: &ByteRecord| {
        ensure!(row.len() == width, "it has {} columns, and the first row {width}", row.len());
        let fields: Vec<&[u8]> = places.iter().map(|&place| &row[place]).collect();
        if let Some(field) = fields.iter().find(|field| field.contains(&b'\n')) {
            bail!("{} holds a line break, which a query cannot: use --type hex", quoted(field));
        }
        parse(&fields)
    };
    // Without a name to tell by, a first row that reads as a key is kept: none may be lost.
    let has_header = flags.column.iter().any(|column| column.parse::<usize>().is_err());
    let first_key = key_of(&top).ok().filter(|_| !has_header);
    Ok(Box::new(first_key.map(Ok).into_iter().chain(rows.map(move |row| {
        let row = row.with_context(|| name.clone())?;
        key_of(&row).with_context(|| format!("{name}, line {}", line(&row)))
    }))))
}
