//! Files of queries.

use std::borrow::Cow;
use std::path::Path;

use anyhow::{Result, ensure};

use super::fields::{quoted, unquoted_text};
use super::lines::Spaces;
use super::records::{Format, Parse};
use super::{FormatFlags, KeyType, Lines, Stream};
use crate::flags::require;
use crate::output::FirstWarning;

/// What was made of one line.
pub struct Query<K> {
    pub reading: K,
    /// Quotes round a text may be a table's, or the key's own. Where no flag says which, this is
    /// the reading with them.
    pub other_reading: Option<K>,
    /// The next line may have to be waited for.
    pub may_wait: bool,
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
        let is_tabbed = matches!(self.format, None | Some(Format::Plain | Format::Tsv));
        if is_tabbed && self.column.is_empty() && self.delimiter.is_none() {
            return self.query_lines(path, key_type, parse);
        }
        let query = |reading| Query { reading, other_reading: None, may_wait: false };
        Ok(Box::new(self.read(path, key_type, parse)?.map(move |reading| reading.map(query))))
    }

    /// The queries of a file with `KEY` or `LOW<TAB>HIGH` on each line. It reads no line ahead.
    pub fn query_lines<K: 'static>(
        &self,
        path: &Path,
        key_type: KeyType,
        mut parse: Parse<K>,
    ) -> Result<Stream<Query<K>>> {
        let (name, format, is_text) = (super::name(path), self.format, key_type == KeyType::Text);
        // A program may count on an answer to every text that it sends.
        let mut lines = Lines::open(path)?.with_spaces(match format {
            _ if !is_text => Spaces::PassedOver(None),
            Some(Format::Plain) => Spaces::Kept(None),
            _ => Spaces::Kept(Some(
                "lines of nothing but white space are taken for queries. If they are meant so, --format plain says so",
            )),
        });
        let (mut notation, mut of_quotes) = (self.notation.of_lines(), FirstWarning::default());
        let mut readings = move |line: &[u8]| {
            let (ends, count) = ends(line)?;
            let as_written = &ends[..count];
            let has_quotes = is_text && as_written.iter().any(|end| unquoted_text(end).is_some());
            if !has_quotes || format == Some(Format::Plain) {
                return Ok((parse(as_written, &mut notation)?, None));
            }
            let bare = ends.map(|end| unquoted_text(end).map_or(Cow::Borrowed(end), Cow::Owned));
            let bare = parse(&[&bare[0][..], &bare[1]][..count], &mut notation);
            if matches!(format, Some(Format::Tsv | Format::Csv)) {
                return Ok((bare?, None));
            }
            of_quotes.give(|| format!(
                "{name}: lines like {} are asked both with and without their quotes. Give --format tsv if the quotes are a table's, or --format plain if they are part of the keys",
                quoted(line)
            ));
            match (bare, parse(as_written, &mut notation)) {
                (Err(_), Ok(as_written)) => Ok((as_written, None)),
                (bare, as_written) => Ok((bare?, as_written.ok())),
            }
        };
        Ok(Box::new(std::iter::from_fn(move || {
            let found = lines.parse(&mut readings).transpose()?;
            let may_wait = lines.may_wait();
            Some(found.map(|(reading, other_reading)| Query { reading, other_reading, may_wait }))
        })))
    }
}

/// A key, or the two ends of a range, and how many of the two there are.
fn ends(line: &[u8]) -> Result<([&[u8]; 2], usize)> {
    let mut fields = line.split(|&byte| byte == b'\t');
    let (low, high) = (fields.next().unwrap_or_default(), fields.next());
    ensure!(
        fields.next().is_none(),
        "{} has more than one tab: expected KEY or LOW<TAB>HIGH",
        quoted(line)
    );
    Ok(([low, high.unwrap_or_default()], 1 + usize::from(high.is_some())))
}
