//! Where the keys stand in a text file: alone on their lines, in columns, or in a dump.

use std::path::Path;

use anyhow::{Result, anyhow};
use clap::{Args, ValueEnum};

use super::doubts::LineDoubts;
use super::lines::is_blank;
use super::{KeyType, Lines, Notation, NotationFlags, Stream, columns, dumps, fields};
use crate::flags::require;
use crate::output;

/// So many lines show whether a file holds more than keys, and how its numbers are written.
const SAMPLED_LINES: usize = 1_000;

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
#[command(next_help_heading = "Text files")]
pub struct FormatFlags {
    /// The keys' column of a CSV or TSV file, by name or by number from 1; two make pairs, or ranges to ask for
    #[arg(long, value_name = "COLUMN[,COLUMN]", value_delimiter = ',')]
    pub column: Vec<String>,
    /// What surrounds the keys [default: told from the first line]
    #[arg(long)]
    pub format: Option<Format>,
    /// What parts the columns: one character, or "tab" [default: told from the first rows]
    #[arg(long, value_name = "CHARACTER", value_parser = delimiter)]
    pub delimiter: Option<u8>,
    #[command(flatten)]
    pub notation: NotationFlags,
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("expected one ASCII character other than a quote, or \"tab\""),
    }
}

/// What a file holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Keys,
    Queries,
}

/// Makes a key or a query of its one or two fields.
pub type Parse<K> = Box<dyn FnMut(&[&[u8]], &mut Notation) -> Result<K>>;

impl FormatFlags {
    pub(super) fn has_columns(&self) -> bool {
        !self.column.is_empty()
            || self.delimiter.is_some()
            || matches!(self.format, Some(Format::Csv | Format::Tsv))
    }

    pub(super) fn read<K: 'static>(
        &self,
        path: &Path,
        key_type: KeyType,
        content: Content,
        mut parse: Parse<K>,
    ) -> Result<Stream<K>> {
        if self.has_columns() {
            let is_table = matches!(self.format, None | Some(Format::Csv | Format::Tsv));
            require(is_table, "--column needs a CSV or TSV file")?;
            return columns::read(path, self, key_type, content, parse);
        }
        let (head, mut lines) = Lines::with_head(path)?;
        let (mut format, is_hex) = (self.format, key_type == KeyType::Hex);
        let sample = || {
            head.split(|byte| b"\r\n".contains(byte))
                .filter(|line| !line.is_empty())
                .take(SAMPLED_LINES)
        };
        let mut notation =
            if format.is_some() { self.notation.of_fields() } else { self.notation.of_lines() };
        notation.learn(sample());
        let mut doubts = None;
        if key_type == KeyType::Text && format.is_none() {
            doubts = Some(LineDoubts::new(&super::name(path)));
            warn_of_values(path, &sample().collect::<Vec<_>>());
        }
        let mut key_of = move |line: &[u8], format: &mut Option<Format>| {
            // White space alone can be a text key, unless it holds a tab or stands in a dump.
            let may_be_text =
                key_type == KeyType::Text && matches!(format, None | Some(Format::Plain));
            if is_blank(line) && (!may_be_text || line.contains(&b'\t')) {
                return Ok(None);
            }
            let field = match format.get_or_insert_with(|| guess(line, is_hex)) {
                Format::Ldb => dumps::ldb_key(line, is_hex)?,
                Format::SstDump => dumps::sst_dump_key(line)?,
                _ => {
                    doubts.iter_mut().for_each(|doubts| doubts.check(line));
                    Some(line)
                }
            };
            let key = field.map(|field| parse(&[field], &mut notation)).transpose();
            key.map_err(|error| match line.iter().any(|byte| b",;\t".contains(byte)) {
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

/// Any line can be a key. But if most of them look like a key and its value, or some like a key in
/// quotes, no query for that key alone would find it.
fn warn_of_values(path: &Path, lines: &[&[u8]]) {
    const SIGNS: [(&str, &str); 3] = [
        (" : ", "the output of `ldb scan`, give --format ldb"),
        (",", "a CSV file, give --column"),
        (";", "a CSV file, give --column"),
    ];
    if lines.first().is_none_or(|first| guess(first, false) != Format::Plain) {
        return;
    }
    let is_in_most = |sign: &str| {
        2 * lines.iter().filter(|line| dumps::find(line, sign).is_some()).count() >= lines.len()
    };
    let with_sign = SIGNS.into_iter().find(|(sign, _)| is_in_most(sign));
    let in_quotes = lines.iter().find(|line| fields::unquoted_text(line).is_some());
    if let (None, Some(line)) = (with_sign, in_quotes) {
        output::warn(&format!(
            "{}: the quotes of lines like {} are part of their keys. If it is a CSV file, give --format csv. If they are meant so, --format plain says so",
            super::name(path),
            fields::quoted(line)
        ));
    }
    if let Some((sign, cure)) = with_sign {
        output::warn(&format!(
            "{}: many lines hold {sign:?}, and each whole line is taken for a key. If it is {cure}. If the lines are keys, --format plain says so",
            super::name(path)
        ));
    }
}
