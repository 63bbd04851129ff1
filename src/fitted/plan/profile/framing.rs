//! Fields that say themselves where they end: those that start with their length, varints, and words
//! whose last letter is marked.

use std::collections::{BTreeMap, BTreeSet};

use super::punctuation::text_len;
use super::sample::{CONSTANT, EVIDENCE, Row, Sample, WORD, commonest};
use crate::fitted::fields::{Delimiter, Field, Length};
use crate::fitted::plan::sampling::NEARLY_ALL;

/// A column with more values than this is taken for no length.
const MOST_LENGTHS: usize = 100;

/// A byte may hold the length, or twice that, as a signed varint does.
const HALF_BYTES: [u8; 2] = [2, 1];

/// Whatever follows a text may look like more of it. Random bytes do so three times in eight.
const ENDS_WITH_TEXT: f64 = 1.0 / 3.0;

/// No field that starts with a byte of its length is longer than this.
const LONGEST_FRAME: usize = 512;

/// A few values can fit a rule by chance, however many rows they have. So each rule needs this many,
/// except that of a text which ends where its length says.
const FEWEST_VALUES: usize = 32;

/// Random bytes look like a marked word one time in three, so this many seldom all do so by chance.
const FEWEST_WORDS: usize = 8;

/// A length that includes its own byte.
const COUNTS_ITSELF: Length = Length { half_bytes: 2, bias: -1 };

/// The error at which a slope tells a length, whose slope is 1, from a number, whose slope is 0.
const MOST_SLOPE_ERROR: f64 = 0.17;

/// The bytes of the longest varint.
const LONGEST_VARINT: usize = 10;

impl Sample {
    /// The field that starts with the rests, if the column `at` is its length, or starts a varint or a marked word.
    pub(super) fn framed(&self, at: usize) -> Option<Field> {
        if !self.reaches(at) || self.is_constant(at) {
            return None;
        }
        let may_be_length = self.column(at).values <= MOST_LENGTHS && self.has_several_lengths;
        let with_length = || may_be_length.then(|| self.with_length(at)).flatten();
        self.marked(at).or_else(with_length).or_else(|| self.varint(at))
    }

    /// Words whose last letter has its top bit set, and that are too short to pass for text.
    fn marked(&self, at: usize) -> Option<Field> {
        let (field, first) = (Field::delimited(at, Delimiter::High), self.column(at));
        let is_word = |row: &&Row| {
            let word = row.len_of(Some(field)).map(|end| &row.rest()[at..end]);
            word.is_some_and(|word| word.iter().all(|byte| (byte & 0x7f).is_ascii_alphanumeric()))
        };
        (first.high < NEARLY_ALL
            && first.letters + first.digits + first.high >= CONSTANT
            && !self.is_text(at)
            && self.share(self.rows.iter().filter(is_word).count()) >= CONSTANT
            && self.values_from(at, field).len() >= FEWEST_WORDS)
            .then_some(field)
    }

    /// Whether `field`, whose length is in the column `at`, may have one byte more. In `04 abcdef`,
    /// nothing shows whether the first text is `abc` or `abcd`. So the field ends after `abc`, and `d`
    /// becomes a field by itself.
    pub(super) fn may_end_early(&self, field: Field, at: usize) -> bool {
        let longer = Field::with_length(at, Length { half_bytes: 2, bias: 0 });
        field == Field::with_length(at, COUNTS_ITSELF) && self.starts_longer_text(longer, at + 1)
    }

    /// The field whose length is in the column `at`. `abc` may be written `03 abc`, `00 00 00 03 abc`,
    /// `03 00 00 00 abc`, `04 abc` or `06 abc`. Text shows which it is. Any other content is taken to
    /// have its `plain` length.
    fn with_length(&self, at: usize) -> Option<Field> {
        // A little-endian length goes on with zeros. Others may count their own byte too.
        let zeros = (at + 1..at + 4).take_while(|&next| self.is_zero(next)).count();
        let biases = if zeros > 0 { [zeros as i16, 0] } else { [0, -1] };
        let field = |half_bytes, bias| Field::with_length(at, Length { half_bytes, bias });
        let usual = || {
            biases.into_iter().flat_map(|bias| HALF_BYTES.map(|half_bytes| field(half_bytes, bias)))
        };
        // Whatever follows the zeros of a big-endian length is its content, zeros too.
        let is_big_endian = at > 0 && self.is_zero(at - 1) && (zeros == 0 || self.is_zero(at + 4));
        let plain = if is_big_endian { field(2, 0) } else { field(2, biases[0]) };
        let start = at + 1 + zeros;
        let is_plain = || {
            (self.explains_lengths(plain)
                || !self.is_text(at) && self.starts_longer_text(plain, start))
                && self.values_from(at, plain).len() >= FEWEST_VALUES
        };
        usual()
            .find(|&field| self.holds_text(field, start))
            .or_else(|| {
                let shorter = Field::with_length(at, COUNTS_ITSELF);
                let is_in_doubt =
                    || !is_big_endian && zeros == 0 && self.may_end_early(shorter, at);
                is_plain().then(|| if is_in_doubt() { shorter } else { plain })
            })
            .or_else(|| self.with_type_code(at))
    }

    /// The distinct strings that the rows have from the column `at` to the end of `field`.
    fn values_from(&self, at: usize, field: Field) -> BTreeSet<&[u8]> {
        self.rows.iter().filter_map(|row| row.rest().get(at..row.len_of(Some(field))?)).collect()
    }

    /// Whether `field` holds text from `start`, which often ends just where the field does. An empty
    /// text shows nothing, since any binary starts with one.
    fn holds_text(&self, field: Field, start: usize) -> bool {
        let (mut covered, mut ends) = (0, Vec::new());
        for row in &self.rows {
            let Some(end) = row.len_of(Some(field)).filter(|&end| end >= start) else { continue };
            let text_end =
                start + text_len(&row.rest()[start..row.rest().len().min(end + LONGEST_FRAME)]);
            covered += usize::from(text_end >= end);
            // The length of a second text may look like text too.
            let second = || field.end(row.rest(), end + 1 - field.fixed());
            let ends_there = text_end == end || second() == Some(text_end);
            ends.extend((ends_there && end > start).then_some(end));
        }
        self.share(covered) >= CONSTANT
            && self.share(ends.len()) >= ENDS_WITH_TEXT
            && commonest(ends.iter().copied()).1 < ends.len()
    }

    /// Whether `field` holds text from `start` that runs on into more text. The two together then grow
    /// by a byte for each byte of the field.
    fn starts_longer_text(&self, field: Field, start: usize) -> bool {
        let text = |row: &Row| {
            let (end, rest) = (row.len_of(Some(field))?, row.rest());
            let text_end = start + text_len(rest.get(start..rest.len().min(end + LONGEST_FRAME))?);
            let is_measured = (end..end + LONGEST_FRAME).contains(&text_end);
            is_measured.then(|| (rest[..text_end].to_vec(), [end as f64, text_end as f64]))
        };
        let texts: Vec<_> = self.rows.iter().filter_map(text).collect();
        if self.share(texts.len()) < CONSTANT {
            return false;
        }
        let (slope, error) = slope_of(&Vec::from_iter(BTreeMap::from_iter(texts).into_values()));
        error < MOST_SLOPE_ERROR && (slope - 1.0).abs() < 0.5
    }

    /// Whether the rows are longer by as much as `field` is. What follows may have any length too, so
    /// it compares medians. The rows are grouped by the field's length, and what follows it must differ
    /// between the groups, or be uncertain within one, by under a quarter of what the field does.
    fn explains_lengths(&self, field: Field) -> bool {
        let both = |row: &Row| row.len_of(Some(field)).map(|end| (end, row.rest().len() - end));
        let mut lengths: Vec<(usize, usize)> = self.rows.iter().filter_map(both).collect();
        lengths.sort_unstable();
        let alike: Vec<_> =
            lengths.chunk_by(|a, b| a.0 == b.0).filter(|rows| rows.len() >= EVIDENCE).collect();
        let spread = |of: fn((usize, usize)) -> usize| {
            let medians = || alike.iter().map(|rows| of(rows[rows.len() / 2]));
            (medians().max().unwrap_or(0) - medians().min().unwrap_or(0)) as f64
        };
        let error = |rows: &&[(usize, usize)]| {
            (rows[3 * rows.len() / 4].1 - rows[rows.len() / 4].1) as f64
                / (rows.len() as f64).sqrt()
        };
        let unexplained = alike.iter().map(error).fold(spread(|median| median.1), f64::max);
        self.share(lengths.len()) >= CONSTANT && 4.0 * unexplained < spread(|median| median.0)
    }

    /// A code that rises by one with each byte of a number. The number ends where the rows next agree,
    /// or where another field starts before that. If they never agree, the field lines them up, and
    /// the next one takes the rest of the number.
    fn with_type_code(&self, at: usize) -> Option<Field> {
        let codes = || self.rests().filter_map(|rest| rest.get(at).copied());
        let (least, greatest) = (codes().min()?, codes().max()?);
        if usize::from(greatest - least) > WORD || self.is_text(at) {
            return None;
        }
        let field = |shortest: usize| {
            Field::with_length(
                at,
                Length { half_bytes: 2, bias: shortest as i16 - i16::from(least) },
            )
        };
        let aligned = (0..=WORD)
            .find(|&shortest| self.share(self.rows_followed_alike(field(shortest))) >= CONSTANT);
        let needs_code = |shortest: usize| {
            let lengths = shortest..=shortest + usize::from(greatest - least);
            let fixed = lengths.filter_map(|len| Field::of_len(at + 1 + len));
            let most = fixed.map(|fixed| self.rows_followed_alike(fixed)).max().unwrap_or(0);
            self.rows_followed_alike(field(shortest)) >= most + EVIDENCE
        };
        let is_code = aligned.is_some_and(needs_code) || self.explains_lengths(field(0));
        // Where the end is not known, the values are counted as if the shortest had a byte.
        let values = || self.values_from(at, field(aligned.unwrap_or(1))).len();
        let shortest =
            |aligned: usize| self.binary_end_after(field(0)).unwrap_or(WORD).min(aligned);
        (is_code && values() >= FEWEST_VALUES).then(|| field(aligned.map_or(0, shortest)))
    }

    /// How many bytes of binary follow `field` before another field seems to start. It looks ahead by
    /// one field only, so that keys of many numbers take no time that grows with their square.
    fn binary_end_after(&self, field: Field) -> Option<usize> {
        if self.is_looking_ahead {
            return None;
        }
        let (mut after, parents) = (self.clone(), self.prefixes(|row| row.len_of(Some(field))));
        after.is_looking_ahead = true;
        after.pass(field);
        after.binary_end(0, parents)
    }

    /// The most rows that have one byte after `field`, or that all end with it.
    fn rows_followed_alike(&self, field: Field) -> usize {
        let next = |row: &Row| {
            Some(row.rest().get(row.len_of(Some(field))?).map_or(usize::MAX, |&byte| byte.into()))
        };
        commonest(self.rows.iter().filter_map(next)).1
    }

    /// Random bytes would give a half of the varints one byte, a quarter two, and so on.
    fn varint(&self, at: usize) -> Option<Field> {
        let (field, high) = (Field::delimited(at, Delimiter::Low), self.column(at).high);
        if high < 1.0 - NEARLY_ALL || self.is_text(at) {
            return None;
        }
        let mut counts = [0; LONGEST_VARINT + 1];
        for end in self.rows.iter().filter_map(|row| row.len_of(Some(field))) {
            counts.get_mut(end - at).into_iter().for_each(|count| *count += 1);
        }
        let usual = counts.windows(2).map(|pair| pair[0] + pair[1]).max()?;
        // A byte that nearly always ends it belongs to the next field.
        let last = |row: &Row| Some(usize::from(row.rest()[row.len_of(Some(field))? - 1]));
        let has_own_end =
            || self.share(commonest(self.rows.iter().filter_map(last)).1) < NEARLY_ALL;
        let is_likely = || {
            let values = self.values_from(at, field);
            let long =
                values.iter().filter(|value| value.iter().nth_back(1) >= Some(&0x80)).count();
            let are_long = high >= NEARLY_ALL && long as f64 >= NEARLY_ALL * values.len() as f64;
            values.len() >= FEWEST_VALUES && (are_long || self.explains_lengths(field))
        };
        (self.share(usual) >= CONSTANT && has_own_end() && is_likely()).then_some(field)
    }
}

/// The slope of the line of least squares through some points, and its standard error. Neither is a
/// number if the points allow no line.
fn slope_of(points: &[[f64; 2]]) -> (f64, f64) {
    let count = points.len() as f64;
    let means = [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / count);
    let [xx, xy, yy] = [(0, 0), (0, 1), (1, 1)].map(|(a, b)| {
        points.iter().map(|point| (point[a] - means[a]) * (point[b] - means[b])).sum::<f64>()
    });
    let slope = xy / xx;
    (slope, ((yy - slope * xy).max(0.0) / (count - 2.0) / xx).sqrt())
}
