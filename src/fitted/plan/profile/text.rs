//! Where a field of text ends: after a date, at a delimiter, or at the end of its padding.

use super::punctuation::{WEAK_DELIMITERS, is_delimiter, text_len, text_of};
use super::sample::{CONSTANT, Sample, commonest};
use crate::fitted::fields::{Delimiter, Field, MAX_FIELDS};
use crate::fitted::plan::sampling::NEARLY_ALL;

/// A year has this many digits, and the later parts of a time two or three.
const DATE_DIGITS: usize = 4;

impl Sample {
    /// Whether text starts at a column. Random bytes pass for it one time in ten.
    pub(super) fn is_text(&self, at: usize) -> bool {
        self.nearly_all(|rest| {
            let start = &rest[at.min(rest.len())..rest.len().min(at + 4)];
            // Binary may follow a short word and its delimiter.
            let word = start.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
            if word > 1 {
                return true;
            }
            let start = if word > 0 { &start[..start.len().min(word + 1)] } else { start };
            let is_utf8 =
                str::from_utf8(start).err().is_none_or(|error| error.error_len().is_none());
            is_utf8
                && start.first().is_none_or(|first| !first.is_ascii_control())
                && start.iter().all(|&byte| byte == 0 || !byte.is_ascii_control())
        })
    }

    /// The end of several short runs of digits in fixed places, which are one number in effect.
    pub(super) fn date_end(&self, lead: usize) -> Option<usize> {
        let is_digit = |&at: &usize| self.column(at).digits >= NEARLY_ALL;
        let before = (0..lead).rev().take_while(is_digit).count();
        let (mut end, mut runs, mut at) = (lead, 0, lead);
        // It ends by the end of the rows at the latest, where no column has digits.
        loop {
            let digits = (at..).take_while(is_digit).count();
            let usual = if runs == 0 { 1..=DATE_DIGITS.saturating_sub(before) } else { 2..=3 };
            let ends_here = !self.reaches(at + digits) || self.is_constant(at + digits);
            if !usual.contains(&digits) || !ends_here {
                return (runs > 1).then_some(end);
            }
            (end, runs, at) = (at + digits, runs + 1, at + digits + 1);
        }
    }

    /// Text through its nearest delimiter, or to the end of its padding.
    pub(super) fn delimited(&self, lead: usize) -> Option<Field> {
        let nearest = self.nearest_delimiter(lead);
        let delimiter = nearest.map(Delimiter::Byte).or_else(|| self.high_delimiter(lead));
        let field = Field::delimited(lead, delimiter.unwrap_or(Delimiter::Other));
        let ends: Vec<(&[u8], usize)> = self
            .rows
            .iter()
            .filter_map(|row| Some((row.rest(), row.len_of(Some(field))?)))
            .collect();
        // Without one delimiter, only binary bytes mark an end: free text has many punctuation marks.
        let is_end = |&&(rest, end): &&(&[u8], usize)| {
            nearest.is_some() || !matches!(rest[end - 1], b' '..=b'~')
        };
        if self.share(ends.iter().filter(is_end).count()) < NEARLY_ALL {
            return None;
        }
        let (usual, count) = commonest(ends.iter().map(|&(_, end)| end));
        if self.share(count) >= CONSTANT {
            return Field::of_len(
                usual - usize::from(nearest.is_none() && delimiter != Some(Delimiter::High)),
            );
        }
        Some(padded_len(&ends, nearest).and_then(Field::of_len).unwrap_or(field))
    }

    /// What ends the text from `lead`, if that is nearly always a byte past ASCII: the first of an
    /// inverted time, say, or a last letter that is marked so.
    fn high_delimiter(&self, lead: usize) -> Option<Delimiter> {
        let end = |rest: &[u8]| rest.get(lead + text_len(rest.get(lead..)?)).copied();
        let ends = || self.rests().filter_map(end).filter(|byte| !byte.is_ascii());
        let (usual, rows) = commonest(ends().map(usize::from));
        match self.share(rows) >= NEARLY_ALL {
            true => Some(Delimiter::Byte(usual as u8)),
            false => (self.share(ends().count()) >= NEARLY_ALL).then_some(Delimiter::High),
        }
    }

    /// Of the delimiters that nearly all rows have after `lead`, the one that comes first on average.
    fn nearest_delimiter(&self, lead: usize) -> Option<u8> {
        let texts: Vec<&[u8]> =
            self.rests().map(|rest| text_of(rest.get(lead..).unwrap_or_default())).collect();
        // For each byte, how many rows have it, and the sum of its first places.
        let mut found = [(0usize, 0usize); 128];
        for text in &texts {
            let mut seen = 0u128;
            for (at, &byte) in text.iter().enumerate() {
                if is_delimiter(byte) && seen >> byte & 1 == 0 {
                    seen |= 1 << byte;
                    let (rows, places) = &mut found[usize::from(byte)];
                    (*rows, *places) = (*rows + 1, *places + at);
                }
            }
        }
        // A weak delimiter ends a field only if all keys have as many. The slashes of paths come in
        // any number, and end fields all the same, unless there are more than there can be fields.
        let ends_fields = |byte: u8| {
            let counts =
                texts.iter().map(|text| text.iter().filter(|&&found| found == byte).count());
            let (usual, rows) = commonest(counts);
            usual <= MAX_FIELDS
                && (!WEAK_DELIMITERS.contains(&byte) || self.share(rows) >= NEARLY_ALL)
        };
        let common = (0u8..).zip(found).filter(|&(_, (rows, _))| self.share(rows) >= NEARLY_ALL);
        let (byte, _) = common
            .filter(|&(byte, _)| ends_fields(byte))
            .min_by_key(|&(_, (rows, places))| (places << 8) / rows)?;
        Some(byte)
    }
}

/// The length of the longest text, if what seems a delimiter is padding. That ends in one place in
/// all keys, where a delimiter's run has one length. `ends` are rests, and the ends of their texts.
fn padded_len(ends: &[(&[u8], usize)], delimiter: Option<u8>) -> Option<usize> {
    let run = |&(rest, end): &(&[u8], usize)| {
        rest[end..].iter().take_while(|&&byte| Some(byte) == delimiter).count()
    };
    let (place, rows) = commonest(ends.iter().map(|found| found.1 + run(found)));
    let longest = ends.iter().map(|&(_, end)| end - 1).max()?;
    (rows > commonest(ends.iter().map(run)).1).then_some(longest.min(place))
}
