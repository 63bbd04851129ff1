//! Keys in the columns of a CSV or TSV file.

use std::io::{BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use csv::ByteRecord;

use super::dialect::{self, MOST_CAPTIONS, Sample, is_padded};
use super::doubts::RowDoubts;
use super::fields::{is_words, quoted};
use super::records::{Content, Format, FormatFlags, Parse};
use super::rows::{LAST_ROW, Rows, line};
use super::{BadRange, KeyType, Notation, Stream, lines};
use crate::output::warn;

/// Makes keys of a table's rows.
struct Columns<K> {
    /// That of every row, unless each may be a key or the two ends of a range.
    width: Option<usize>,
    indexes: Vec<usize>,
    parse: Parse<K>,
    notation: Notation,
}

impl<K> Columns<K> {
    /// `rows` start with the top one of the table.
    fn find(
        flags: &FormatFlags,
        content: Content,
        rows: &[ByteRecord],
        parse: Parse<K>,
    ) -> Result<Self> {
        let index = |column: &String| {
            dialect::column_in(&rows[0], column).with_context(|| {
                let names: Vec<_> = rows[0].iter().take(20).map(quoted).collect();
                format!("no column {column:?}; its first row is {}", names.join(", "))
            })
        };
        let mut indexes = flags.column.iter().map(index).collect::<Result<Vec<_>>>()?;
        let mut width = Some(rows[0].len());
        if indexes.is_empty() && content == Content::Queries && flags.format == Some(Format::Tsv) {
            (indexes, width) = (vec![0, 1], None);
        } else if indexes.is_empty() {
            ensure!(width == Some(1), "it has {} columns: choose one with --column", rows[0].len());
            indexes.push(0);
        }
        let mut notation = flags.notation.of_fields();
        notation
            .learn(rows.iter().flat_map(|row| indexes.iter().filter_map(|&index| row.get(index))));
        Ok(Self { width, indexes, parse, notation })
    }

    fn key(&mut self, row: &ByteRecord) -> Result<K> {
        if let Some(width) = self.width {
            ensure!(
                row.len() == width,
                "it has {} columns, and the first row {width}; --delimiter says what parts them",
                row.len()
            );
        }
        self.key_of_any_width(row)
    }

    fn key_of_any_width(&mut self, row: &ByteRecord) -> Result<K> {
        let fields: Vec<&[u8]> = self.indexes.iter().filter_map(|&index| row.get(index)).collect();
        match self.width {
            Some(_) => ensure!(fields.len() == self.indexes.len(), "it has too few columns"),
            None => ensure!(
                row.iter().skip(2).all(<[u8]>::is_empty),
                "it has more than two columns: choose one or two with --column"
            ),
        }
        if let Some(field) = fields.iter().find(|field| field.contains(&b'\n')) {
            bail!("{} holds a line break, which a query cannot: use --type hex", quoted(field));
        }
        (self.parse)(&fields, &mut self.notation)
    }

    /// Whether words stand in place of its key, as they do in a header or a caption.
    fn has_words(&self, row: &ByteRecord) -> bool {
        self.indexes.iter().filter_map(|&index| row.get(index)).all(is_words)
    }

    /// Where the keys start, if no column is named. Captions and a header may come first, from `top` on.
    fn first_key(&mut self, rows: &[ByteRecord], top: usize) -> usize {
        let first = rows.iter().skip(top).take(MOST_CAPTIONS).position(|row| self.key(row).is_ok());
        let is_heading = |above: &[ByteRecord]| {
            above.iter().all(|row| self.has_words(row)) && above.iter().rev().skip(1).all(is_padded)
        };
        // Whatever else follows the top row is to be an error.
        top + first.filter(|&first| is_heading(&rows[top..top + first])).unwrap_or(1)
    }
}

/// The first rows, under the delimiter that a flag or the file declares, or else the one that fits.
fn sample(name: &str, head: &[u8], flags: &FormatFlags) -> Result<Sample> {
    let mut first_line = head.iter().take_while(|&&byte| byte != b'\n');
    ensure!(!first_line.any(|&byte| byte == 0), "{name}: not a CSV or TSV file");
    let of_format = (flags.format == Some(Format::Tsv)).then_some(b'\t');
    if let Some(delimiter) = flags.delimiter.or(of_format).or(dialect::declared(head)) {
        return Ok(Sample::new(head, delimiter));
    }
    let usual = if flags.format == Some(Format::Csv) { ",;" } else { "\t,;" };
    let (sample, is_ambiguous) = Sample::guess(head, usual.as_bytes(), &flags.column);
    let has_sign = |row: &&ByteRecord| row.as_slice().iter().any(|byte| b";|\t".contains(byte));
    if is_ambiguous {
        let taken = char::from(sample.delimiter);
        warn(&format!(
            "{name}: both ',' and ';' could part its columns. {taken:?} is taken, unless --delimiter is given"
        ));
    } else if sample.usual_width().0 == 1
        && 2 * sample.rows.iter().filter(has_sign).count() > sample.rows.len()
    {
        warn(&format!(
            "{name}: each whole line is taken for one column. If it has more, give --delimiter"
        ));
    }
    Ok(sample)
}

pub fn read<K: 'static>(
    path: &Path,
    flags: &FormatFlags,
    key_type: KeyType,
    content: Content,
    parse: Parse<K>,
) -> Result<Stream<K>> {
    let name = super::name(path);
    let (head, source) = lines::with_head(path)?;
    let sample = sample(&name, &head, flags)?;
    if sample.rows.is_empty() {
        return Ok(Box::new(std::iter::empty()));
    }
    let is_named = flags.column.iter().any(|column| column.parse::<usize>().is_err());
    let is_usual = |row: &ByteRecord| row.len() == sample.usual_width().0;
    let top = match is_named {
        true => sample.header(&flags.column),
        false => sample.rows.iter().take(MOST_CAPTIONS).position(is_usual),
    };
    let top = top.unwrap_or(0);
    let mut columns =
        Columns::find(flags, content, &sample.rows[top..], parse).with_context(|| name.clone())?;
    let first = if is_named { top + 1 } else { columns.first_key(&sample.rows, top) };

    // No row that could be meant as a key is left out in silence.
    let mut early_keys = Vec::new();
    for (index, row) in sample.rows[..first].iter().enumerate() {
        let place = format!("{name}, line {}", line(row));
        if !is_named {
            match columns.key_of_any_width(row) {
                Ok(key) => early_keys.push(Ok(key)),
                Err(error) if columns.has_words(row) && !error.is::<BadRange>() => {}
                // To leave out a query would shift the answers to all others.
                Err(error) if content == Content::Queries => {
                    early_keys.push(Err(error.context(place)));
                }
                Err(error) => warn(&format!("{place} is left out as a header: {error:#}")),
            }
        } else if index < top
            && Some(row.len()) == columns.width
            && (row.len() == 1 || !is_padded(row))
        {
            warn(&format!("{place} is left out, since it stands above the columns' names"));
        }
    }

    let rows = Rows::new(
        BufReader::new(source.chain(LAST_ROW)),
        sample.delimiter,
        columns.indexes.clone(),
    );
    let text_column = (key_type == KeyType::Text).then_some(columns.indexes[0]);
    let mut doubts = RowDoubts::new(&name, text_column);
    let mut headings = first + usize::from(dialect::declared(&head).is_some());
    let mut key_of = move |row: Result<ByteRecord>| {
        let row = row.with_context(|| name.clone())?;
        if headings > 0 {
            headings -= usize::from(!dialect::is_blank(&row));
            return Ok(None);
        }
        doubts.check(&row);
        let is_blank =
            dialect::is_blank(&row) || text_column.is_none() && lines::is_blank(row.as_slice());
        let key = (!is_blank).then(|| columns.key(&row)).transpose();
        key.with_context(|| format!("{name}, line {}", line(&row)))
    };
    Ok(Box::new(early_keys.into_iter().chain(rows.filter_map(move |row| key_of(row).transpose()))))
}
