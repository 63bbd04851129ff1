//! Files of queries.

use std::path::Path;

use anyhow::{Result, anyhow, ensure};

use super::doubts::LineDoubts;
use super::fields::{is_words, quoted, unquoted_text};
use super::lines::is_blank;
use super::records::{Content, Format, Parse};
use super::{FormatFlags, KeyType, Lines, Stream};
use crate::flags::require;
use crate::output::{FirstWarning, warn};

/// The error of a query whose ends were read, but make no range. So it is no header.
#[derive(Debug)]
pub struct BadRange(pub &'static str);

pub const REVERSED: BadRange = BadRange("the range's low end is above its high end");

impl std::fmt::Display for BadRange {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.0)
    }
}

impl std::error::Error for BadRange {}

/// What was made of one line.
pub struct Query<K> {
    pub reading: K,
    /// Quotes round a text may be a table's, or the key's own. Where no flag says which, this is
    /// the reading with them.
    pub other_reading: Option<K>,
    /// The next line may have to be waited for.
    pub may_wait: bool,
}

/// The command that reads the queries.
#[derive(Clone, Copy, PartialEq)]
enum Asker {
    Query,
    Advise,
}

impl FormatFlags {
    /// The queries of a file that is laid out as these flags say. `parse` gets a key, or a range's ends.
    pub fn queries<K: 'static>(
        &self,
        path: &Path,
        key_type: KeyType,
        parse: Parse<K>,
    ) -> Result<Stream<Query<K>>> {
        require(self.column.len() <= 2, "--column takes one column, or two")?;
        let parse =
            if self.column.is_empty() { self.with_optional_high(path, parse) } else { parse };
        let is_tabbed = matches!(self.format, None | Some(Format::Plain));
        if is_tabbed && self.column.is_empty() && self.delimiter.is_none() {
            return self.query_lines(path, key_type, Asker::Query, parse);
        }
        let query = |reading| Query { reading, other_reading: None, may_wait: false };
        Ok(Box::new(
            self.read(path, key_type, Content::Queries, parse)?
                .map(move |reading| reading.map(query)),
        ))
    }

    /// The queries on the lines of a file, each read in one way. These flags describe the keys' file.
    pub fn queries_beside_keys<K: 'static>(
        &self,
        path: &Path,
        key_type: KeyType,
        parse: Parse<K>,
    ) -> Result<Vec<K>> {
        let parse = self.with_optional_high(path, parse);
        self.query_lines(path, key_type, Asker::Advise, parse)?
            .map(|query| Ok(query?.reading))
            .collect()
    }

    /// `parse`, which now takes an empty high end for none. A spreadsheet pads short rows so.
    fn with_optional_high<K: 'static>(&self, path: &Path, mut parse: Parse<K>) -> Parse<K> {
        let (name, is_plain) = (super::name(path), self.format == Some(Format::Plain));
        let mut warning = FirstWarning::default();
        Box::new(move |ends, notation| {
            let &[low, []] = ends else { return parse(ends, notation) };
            let query = parse(&[low], notation)?;
            if !is_plain {
                warning.give(|| format!(
                    "{name}: {} has an empty high end, and is asked as one key. A range needs both ends",
                    quoted(low)
                ));
            }
            Ok(query)
        })
    }

    /// The queries of a file with `KEY` or `LOW<TAB>HIGH` on each line. It reads no line ahead.
    fn query_lines<K: 'static>(
        &self,
        path: &Path,
        key_type: KeyType,
        asker: Asker,
        mut parse: Parse<K>,
    ) -> Result<Stream<Query<K>>> {
        let (format, is_text) = (self.format, key_type == KeyType::Text);
        let mut lines = Lines::open(path)?;
        let mut notation = self.notation.of_lines();
        let mut texts =
            (is_text && format != Some(Format::Plain)).then(|| Texts::new(path, self, asker));
        let mut readings = move |line: &[u8]| {
            let (ends, count) = ends(line)?;
            let mut parse = |ends: &[&[u8]]| parse(ends, &mut notation);
            match &mut texts {
                Some(texts) => texts.readings(line, &ends[..count], parse),
                None => Ok((parse(&ends[..count])?, None)),
            }
        };
        let mut may_be_table = asker == Asker::Query;
        let mut unless_blank = move |line: &[u8]| {
            // A program may count on an answer to every text that it sends.
            if !is_text && is_blank(line) {
                return Ok(None);
            }
            let is_first = std::mem::take(&mut may_be_table);
            readings(line).map(Some).map_err(|error| {
                let is_like_row = line.iter().any(|byte| b",;\t".contains(byte)) || is_words(line);
                match is_first && is_like_row && !error.is::<BadRange>() {
                    true => anyhow!(
                        "{error:#}; for a table with a header or other columns, give --column"
                    ),
                    false => error,
                }
            })
        };
        let each = std::iter::from_fn(move || {
            let found = lines.parse(&mut unless_blank).transpose()?;
            let may_wait = lines.may_wait();
            let query = |(reading, other_reading)| Query { reading, other_reading, may_wait };
            Some(found.map(|readings| readings.map(query)))
        });
        Ok(Box::new(each.filter_map(Result::transpose)))
    }
}

/// Reads text queries that no flag has said to take as they stand.
struct Texts {
    name: String,
    format: Option<Format>,
    asker: Asker,
    /// The keys are read without their quotes.
    are_keys_in_table: bool,
    is_first_line: bool,
    doubts: LineDoubts,
    of_quotes: FirstWarning,
}

impl Texts {
    fn new(path: &Path, flags: &FormatFlags, asker: Asker) -> Self {
        let name = super::name(path);
        let doubts = LineDoubts::new(&name);
        Self {
            name,
            format: flags.format,
            asker,
            are_keys_in_table: flags.has_columns(),
            is_first_line: true,
            doubts,
            of_quotes: FirstWarning::default(),
        }
    }

    /// What `parse` makes of the `ends` of a `line`: without their quotes, and perhaps with them.
    fn readings<K>(
        &mut self,
        line: &[u8],
        ends: &[&[u8]],
        mut parse: impl FnMut(&[&[u8]]) -> Result<K>,
    ) -> Result<(K, Option<K>)> {
        ends.iter().for_each(|end| self.doubts.check(end));
        let may_be_csv = || ends.len() == 1 && line.iter().any(|byte| b",;".contains(byte));
        if std::mem::take(&mut self.is_first_line) && self.format.is_none() && may_be_csv() {
            warn(&format!(
                "{}: the whole of {} is asked as one key, since only a tab parts a range. If that is meant, --format plain says so",
                self.name,
                quoted(line)
            ));
        }
        if ends.iter().all(|end| unquoted_text(end).is_none()) {
            return Ok((parse(ends)?, None));
        }
        if self.asker == Asker::Advise && !self.are_keys_in_table {
            self.of_quotes.give(|| format!(
                "{}: the quotes of lines like {} are part of their queries. If they are meant so, --format plain says so",
                self.name,
                quoted(line)
            ));
            return Ok((parse(ends)?, None));
        }
        let bare =
            Vec::from_iter(ends.iter().map(|end| unquoted_text(end).unwrap_or(end.to_vec())));
        let bare = parse(&Vec::from_iter(bare.iter().map(Vec::as_slice)));
        if self.are_keys_in_table {
            return Ok((bare?, None));
        }
        self.of_quotes.give(|| format!(
            "{}: lines like {} are asked both with and without their quotes. Give --format tsv if the quotes are a table's, or --format plain if they are part of the keys",
            self.name,
            quoted(line)
        ));
        match (bare, parse(ends)) {
            (Err(_), Ok(as_written)) => Ok((as_written, None)),
            (bare, as_written) => Ok((bare?, as_written.ok())),
        }
    }
}

/// A key, or the two ends of a range, and how many of the two there are. A spreadsheet may add
/// empty cells.
fn ends(line: &[u8]) -> Result<([&[u8]; 2], usize)> {
    let mut fields = line.split(|&byte| byte == b'\t');
    let (low, high) = (fields.next().unwrap_or_default(), fields.next());
    ensure!(
        fields.all(<[u8]>::is_empty),
        "{} has more than one tab: expected KEY or LOW<TAB>HIGH",
        quoted(line)
    );
    // It could be meant as a range with no end, for which "no" might be false.
    ensure!(
        low.is_empty() || line.len() != low.len() + 1,
        BadRange(
            "the range has no high end; if this is a key with an empty cell after it, remove the tab, or give `query` --format tsv"
        )
    );
    Ok(([low, high.unwrap_or_default()], 1 + usize::from(high.is_some())))
}
