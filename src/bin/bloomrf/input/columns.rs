//! Keys in the columns of a CSV or TSV file.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use csv::ByteRecord;

use super::dialect::{self, MOST_TITLES, Sample};
use super::fields::quoted;
use super::lines::{self, MAX_LINE};
use super::records::{Format, FormatFlags, Parse};
use super::{Notation, Stream};
use crate::output;

/// A row that is added after the file's own. A quote that is left open swallows it with the rest.
const LAST_ROW: &[u8] = b"\n\0";

/// Fails once more than a line's bytes have been read since `taken` was last reset.
struct Limited<R> {
    source: R,
    taken: Rc<Cell<usize>>,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.taken.get() > MAX_LINE + out.len() {
            let limit = bloomrf::MAX_KEY_LEN;
            return Err(io::Error::other(format!(
                "a quote is left open, or a row is too long: a key has at most {limit} bytes"
            )));
        }
        self.source.read(out).inspect(|read| self.taken.set(self.taken.get() + read))
    }
}

/// The rows that are not blank.
fn rows(source: impl Read + 'static, delimiter: u8) -> Stream<ByteRecord> {
    let taken = Rc::new(Cell::new(0));
    let source = Limited { source: source.chain(LAST_ROW), taken: taken.clone() };
    let mut reader = dialect::reader(delimiter).from_reader(source);
    let next = move || {
        let (mut row, start) = (ByteRecord::new(), reader.position().line());
        taken.set(0);
        match reader.read_byte_record(&mut row) {
            Ok(_) if row.is_empty() || row.as_slice() == &LAST_ROW[1..] => None,
            Ok(_) if row.as_slice().ends_with(LAST_ROW) => {
                Some(Err(anyhow!("line {}: a quote is left open", line(&row))))
            }
            Ok(_) => Some(Ok(row)),
            Err(error) => Some(Err(anyhow!("line {start}: {error}"))),
        }
    };
    Box::new(std::iter::from_fn(next).filter(|row| !row.as_ref().is_ok_and(dialect::is_blank)))
}

fn line(row: &ByteRecord) -> u64 {
    row.position().map_or(0, csv::Position::line)
}

/// Where the keys stand in a table.
struct Columns {
    width: usize,
    indexes: Vec<usize>,
}

impl Columns {
    /// Each of `names` is a number from 1, or a title in the row `top`.
    fn find(names: &[String], top: &ByteRecord) -> Result<Self> {
        let index = |name: &String| {
            let numbered =
                name.parse::<usize>().ok().filter(|number| (1..=top.len()).contains(number));
            numbered.map(|number| number - 1).or(dialect::titled(top, name)).with_context(|| {
                let titles: Vec<_> = top.iter().take(20).map(quoted).collect();
                format!("no column {name:?}; its first row is {}", titles.join(", "))
            })
        };
        let (width, mut indexes) =
            (top.len(), names.iter().map(index).collect::<Result<Vec<_>>>()?);
        if indexes.is_empty() {
            ensure!(width == 1, "it has {width} columns: choose one with --column");
            indexes.push(0);
        }
        Ok(Self { width, indexes })
    }

    fn key<K>(&self, row: &ByteRecord, parse: Parse<K>, notation: &mut Notation) -> Result<K> {
        let width = self.width;
        ensure!(
            row.len() == width,
            "it has {} columns, and the first row {width}; --delimiter says what parts them",
            row.len()
        );
        let fields: Vec<&[u8]> = self.indexes.iter().map(|&index| &row[index]).collect();
        if let Some(field) = fields.iter().find(|field| field.contains(&b'\n')) {
            bail!("{} holds a line break, which a query cannot: use --type hex", quoted(field));
        }
        parse(&fields, notation)
    }

    fn fields<'a>(&self, rows: &'a [ByteRecord]) -> impl Iterator<Item = &'a [u8]> {
        rows.iter().flat_map(|row| self.indexes.iter().filter_map(|&index| row.get(index)))
    }
}

/// The first rows, under the delimiter that a flag or the file declares, or else the one that fits best.
fn sample(head: &[u8], flags: &FormatFlags, titles: &[&str]) -> Result<Sample> {
    ensure!(
        !head.iter().take_while(|&&byte| byte != b'\n').any(|&byte| byte == 0),
        "not a CSV or TSV file"
    );
    let of_format = (flags.format == Some(Format::Tsv)).then_some(b'\t');
    let known = flags.delimiter.or(of_format).or(dialect::declared(head));
    let usual = if flags.format == Some(Format::Csv) { ",;" } else { "\t,;" };
    Ok(known.map_or_else(
        || Sample::guess(head, usual.as_bytes(), titles),
        |delimiter| Sample::new(head, delimiter),
    ))
}

pub fn read<K: 'static>(path: &Path, flags: &FormatFlags, parse: Parse<K>) -> Result<Stream<K>> {
    let name = super::name(path);
    let (head, source) = lines::with_head(path)?;
    let titles: Vec<&str> = flags
        .column
        .iter()
        .map(String::as_str)
        .filter(|name| name.parse::<usize>().is_err())
        .collect();
    let sample = sample(&head, flags, &titles).with_context(|| name.clone())?;
    let rows = rows(source, sample.delimiter);

    let header = sample.header(&titles).filter(|_| !titles.is_empty());
    let is_usual = |row: &ByteRecord| row.len() >= sample.usual_width().0;
    let top =
        header.or_else(|| sample.rows.iter().take(MOST_TITLES).position(is_usual)).unwrap_or(0);
    let Some(top_row) = sample.rows.get(top) else { return Ok(Box::new(std::iter::empty())) };
    let columns = Columns::find(&flags.column, top_row).with_context(|| name.clone())?;
    let mut notation = flags.notation.of_fields();
    notation.learn(columns.fields(&sample.rows[top..]));

    // Without a title to tell by, the first row that reads as a key is one: none may be lost.
    let first = header.map_or_else(
        || first_key(&sample.rows, top, |row| columns.key(row, parse, &mut notation).is_ok()),
        |header| header + 1,
    );
    for row in sample.rows[..first].iter().filter(|_| header.is_none()) {
        let fields = row.iter().collect::<Vec<_>>().join(&sample.delimiter);
        output::warn(&format!(
            "{name}, line {}: {} is no key of this type, and is left out as a header",
            line(row),
            quoted(&fields)
        ));
    }
    let skipped = first + usize::from(dialect::declared(&head).is_some());
    let rows = rows.enumerate().filter(move |(index, row)| *index >= skipped || row.is_err());
    Ok(Box::new(rows.map(move |(_, row)| {
        let row = row.with_context(|| name.clone())?;
        columns
            .key(&row, parse, &mut notation)
            .with_context(|| format!("{name}, line {}", line(&row)))
    })))
}

/// The first row of keys. `top` may be a header, and so may later rows if a title stands above them.
fn first_key(
    rows: &[ByteRecord],
    top: usize,
    mut is_key: impl FnMut(&ByteRecord) -> bool,
) -> usize {
    // A spreadsheet pads a title with empty columns.
    let is_title = |row: &&ByteRecord| row.len() > 1 && row.iter().skip(1).all(<[u8]>::is_empty);
    let titles = rows[top..]
        .iter()
        .take(MOST_TITLES)
        .take_while(|row| is_title(row) && !is_key(row))
        .count();
    top + titles + usize::from(rows.get(top + titles).is_some_and(|row| !is_key(row)))
}
