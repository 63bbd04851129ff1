//! What kind of value a field holds, and so which scans are likely to ask about it.

use super::punctuation::WEAK_DELIMITERS;
use super::sample::{EVIDENCE, STRIDES, Sample, WORD, commonest};
use crate::fitted::fields::Field;
use crate::fitted::plan::sampling::NEARLY_ALL;

/// A field that adds under this share to the distinct prefixes only follows from those before it.
/// Three values to a parent add 5% in a file that holds a twentieth of the rows.
const BRANCHING: f64 = 0.02;

/// A field with at most this many values is a kind or a tag. A random byte has twice as many.
const FEW_VALUES: usize = 128;

/// Groups are large if this share of the keys is in the same group as the key 64 further on. That
/// takes about 400 keys a group, for which a piece of the exact layer costs under a bit a key.
const LARGE_STRIDE: usize = 2;
const LARGE_SHARE: f64 = 0.85;
const _: () = assert!(STRIDES[LARGE_STRIDE] == 64);

/// A field is sparse if its columns could make this many times as many prefixes as there are: half a
/// byte's worth. It counts as dense up to a whole byte's worth, which is the square.
pub(super) const ROOM: f64 = 16.0;

/// The characters of a 64-bit number, or of a date with its separators. Longer text is a hash.
const LONGEST_NUMBER: usize = 24;

/// The digits of a day, as in `20240320`.
const SHORTEST_TIME: usize = 8;

/// The bytes of a time in milliseconds, without its leading zeros.
const SHORTEST_CLOCK: usize = 6;

/// What a field's values look like.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Value {
    /// Binary that is no number, such as a hash.
    Bytes,
    /// Anything after its length, or a varint. Its order means nothing.
    Framed,
    /// Text of one length that is too long for a number or a code, such as a UUID.
    HashText,
    /// Any other text of one length.
    FixedText,
    FreeText,
    /// Digits with no padding, which do not sort as numbers.
    Decimal,
    /// A number that sorts as one, so that scans can ask for ranges of it.
    Quantity,
    /// A quantity whose values all lie far from zero, as the readings of a clock do.
    Time,
}

impl Value {
    pub(crate) fn is_text(self) -> bool {
        matches!(self, Self::HashText | Self::FixedText | Self::FreeText)
    }
}

/// What is known of one field, or of the rest of the key.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Traits {
    pub(crate) value: Value,
    /// The last byte of a field, if nearly all keys have the same.
    pub(crate) ends_with: Option<u8>,
    /// About how many distinct prefixes end with it.
    pub(crate) prefixes: f64,
    /// Some parents are seen to have several values of it.
    pub(crate) adds_prefixes: bool,
    pub(crate) has_few_values: bool,
    /// It is a number, padded or not, and dense enough to be a counter in a thin file.
    pub(crate) is_counted: bool,
    /// Its groups can each pay for a piece of the exact layer.
    pub(crate) has_large_groups: bool,
}

impl Traits {
    /// Whether a parent is likely to have several values of it, here or in other files.
    pub(crate) fn branches(&self) -> bool {
        self.adds_prefixes || self.has_few_values
    }

    /// Whether more prefixes end with it than a byte could tell apart.
    pub(crate) fn has_many_values(&self) -> bool {
        self.prefixes > 256.0
    }

    /// Whether its delimiter also occurs within names.
    pub(crate) fn ends_weakly(&self) -> bool {
        self.ends_with.is_some_and(|byte| WEAK_DELIMITERS.contains(&byte))
    }
}

impl Sample {
    /// Of the rows' next field, or of their rest. `parents` is the count of prefixes before it.
    pub(super) fn traits(&self, field: Option<Field>, lead: usize, parents: f64) -> Traits {
        let prefixes = match field {
            Some(_) => self.prefixes(|row| row.len_of(field)).max(parents),
            None => self.keys,
        };
        let mut values: Vec<&[u8]> =
            self.rows.iter().filter_map(|row| row.rest().get(lead..row.len_of(field)?)).collect();
        let (usual_len, rows) = commonest(values.iter().map(|value| value.len()));
        let len = (self.share(rows) >= NEARLY_ALL).then_some(usual_len);
        let value = match self.is_text(lead) {
            _ if field.is_some_and(Field::is_framed) => Value::Framed,
            true => self.text_value(&values, lead, len),
            _ if self.may_follow_little_endian(lead) => Value::Bytes,
            false => self.binary_value(lead, len, prefixes),
        };

        let (last_byte, ending) =
            commonest(values.iter().filter_map(|value| Some((*value.last()?).into())));

        values.sort_unstable();
        values.dedup();
        let mut sampled: Vec<&[u8]> =
            self.rows.iter().filter_map(|row| row.through(field)).collect();
        sampled.dedup();
        let has_few_values = values.len() <= FEW_VALUES && 2 * values.len() <= sampled.len();
        let possible = || -> f64 {
            (lead..lead + usual_len).map(|at| self.column(at).values as f64).product()
        };
        let in_large_groups = self.rows.iter().filter(|row| {
            row.len_of(field).is_some_and(|len| row.parting(LARGE_STRIDE) >= Some(len))
        });
        Traits {
            value,
            ends_with: (field.is_some() && self.share(ending) >= NEARLY_ALL)
                .then_some(last_byte as u8),
            prefixes,
            adds_prefixes: prefixes - parents >= BRANCHING * prefixes,
            has_few_values,
            is_counted: value >= Value::Decimal && possible() * parents < ROOM * ROOM * prefixes,
            // Among fewer keys, some have no other at that stride.
            has_large_groups: self.keys >= 2.0 * STRIDES[LARGE_STRIDE] as f64
                && self.share(in_large_groups.count()) >= LARGE_SHARE,
        }
    }

    /// `values` leave out the lead, and have `len` bytes if nearly all have one length.
    fn text_value(&self, values: &[&[u8]], lead: usize, len: Option<usize>) -> Value {
        let nearly_all = |holds: fn(&[u8]) -> bool| {
            self.share(values.iter().filter(|value| holds(value)).count()) >= NEARLY_ALL
        };
        let Some(len) = len else {
            // The last byte may be a delimiter.
            let is_decimal = nearly_all(|value| value.iter().rev().skip(1).all(u8::is_ascii_digit));
            return if is_decimal { Value::Decimal } else { Value::FreeText };
        };
        let is_number = nearly_all(|value| {
            let letters =
                value.iter().filter(|byte| byte.is_ascii_alphabetic() && !byte.is_ascii_hexdigit());
            // A date has a T and a Z.
            letters.count() <= 2 && value.iter().any(u8::is_ascii_digit)
        });
        // The constant digits before it, from the nearest. A date's have separators between them.
        let mut leading = (0..lead).rev().map_while(|at| self.column(at).constant);
        let leading = leading.by_ref().take_while(|byte| byte.is_ascii_digit() || *byte == b'-');
        let leading: Vec<u8> = leading.filter(u8::is_ascii_digit).collect();
        // A hash in hex uses all 16 values of its first column.
        let has_room = self.column(lead).values <= 10 || !leading.is_empty();
        let is_offset = leading.iter().any(|&digit| digit != b'0');
        match is_number && has_room && len <= LONGEST_NUMBER {
            true if is_offset && leading.len() + len >= SHORTEST_TIME => Value::Time,
            true => Value::Quantity,
            // A name that is padded with zeros.
            false if nearly_all(|value| value.last() == Some(&0)) => Value::FreeText,
            false if len > LONGEST_NUMBER => Value::HashText,
            false => Value::FixedText,
        }
    }

    fn binary_value(&self, lead: usize, len: Option<usize>, prefixes: f64) -> Value {
        let Some(len) = len else { return Value::Bytes };
        // The constant bytes that an integer could start with, from the nearest.
        let leading =
            || (lead.saturating_sub(WORD - 1)..lead).rev().map(|at| self.column(at).constant);
        let has_zeros = leading().take(WORD / 2).any(|byte| byte == Some(0));
        let is_offset = leading().next().is_some_and(|byte| byte != Some(0));
        // A clock's reading has constant top bytes, which are not all zero.
        if is_offset && len > 1 && (has_zeros || len < WORD && lead + len >= SHORTEST_CLOCK) {
            return Value::Time;
        }
        // A hash uses all values of its first byte. A number uses under half, but more than a flag does.
        let first_values = self.column(lead).values;
        let of_a_hash = 256f64.min(prefixes).min(self.rows.len() as f64);
        let has_room = first_values > EVIDENCE && first_values as f64 <= of_a_hash / 2.0;
        if has_zeros || is_offset && len < WORD || has_room {
            Value::Quantity
        } else {
            Value::Bytes
        }
    }

    /// The lengths of the rest at which a prefix layer could be, and about how many prefixes end at
    /// each: every one at first, and then steps of an eighth, up to that of the longest row.
    pub(super) fn text_lengths(&self, lead: usize) -> impl Iterator<Item = (usize, f64)> {
        let longest = self.rests().map(<[u8]>::len).max().unwrap_or(0);
        let step = move |len: &usize| Some(len + ((len - lead) / 8).max(1));
        let lengths = std::iter::successors(Some(lead + 1), step);
        lengths.take_while(move |&len| len <= longest).map(|len| (len, self.prefixes_of(len)))
    }
}
