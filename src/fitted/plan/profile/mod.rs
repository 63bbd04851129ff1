//! Finding the fields of a section's keys.
//!
//! It reads a [`sample`] from left to right. [`framing`], [`text`] and [`binary`] find where the next
//! field ends, and [`traits`] says what it holds. A field's *lead* is the constant bytes that it starts with. A wrong
//! guess costs accuracy, and never a key.

mod binary;
mod delimiters;
mod framing;
mod punctuation;
mod sample;
mod text;
mod traits;

use crate::fitted::fields::{Field, Fields};
use crate::fitted::fork::MAX_SECTIONS;
use crate::fitted::plan::sampling::NEARLY_ALL;
use crate::key::list::SortedKeys;
use crate::key::sublist::Sublist;
pub(super) use delimiters::LooseDelimiter;
use sample::{Sample, WORD};
pub(super) use traits::{Traits, Value};

#[derive(Default)]
pub(super) struct Profile {
    pub(super) fields: Fields,
    /// One for each field, and one more if a rest follows them that is not constant.
    pub(super) traits: Vec<Traits>,
    /// For each of those, the lengths within it at which a scan's prefix may end, and about how many
    /// stored prefixes end at each. Text has many, long binary has one, and the others have none.
    pub(super) cuts: Vec<Vec<(usize, f64)>>,
    /// The delimiters that the text at the end of the keys holds in any number.
    pub(super) loose_delimiters: Vec<LooseDelimiter>,
    /// Where a tag could be: after so many fields and so many bytes more.
    pub(super) tag_starts: Vec<(usize, usize)>,
    pub(super) has_little_endian: bool,
}

impl Profile {
    pub(super) fn new<K: SortedKeys + ?Sized>(keys: &Sublist<'_, K>, most_fields: usize) -> Self {
        let mut profile = Self::default();
        let mut sample = Sample::new(keys);
        // Those of the text that has followed the last binary field.
        let mut loose_delimiters = None;
        let mut may_have_ended_early = false;
        // No field is empty, so each round takes a byte from every row that has one left.
        while let Some(lead) = sample.lead() {
            loose_delimiters = sample.is_text(lead).then(|| {
                let passed = profile.fields.0.len();
                loose_delimiters.unwrap_or_else(|| sample.loose_delimiters(passed, lead))
            });
            let parents = profile.traits.last().map_or(1.0, |traits| traits.prefixes);
            let is_in_doubt = may_have_ended_early && lead == 0;
            let field = if is_in_doubt { Field::of_len(1) } else { sample.field(lead, parents) };
            let field = field.filter(|_| profile.traits.len() < most_fields);
            let field = field.filter(|&field| sample.ends_near_partings(field));
            sample.has_little_endian |= field.is_some_and(|at| sample.ends_little_endian(at, lead));
            let traits = sample.traits(field, lead, parents);
            let field = field.map(|field| without_delimiter(field, traits, sample.is_text(lead)));
            if profile.is_continued_by(field, traits) {
                profile.lengthen(field, traits);
            } else {
                profile.push(&sample, field, lead, traits);
            }
            let Some(field) = field else { break };
            may_have_ended_early = sample.may_end_early(field, lead);
            sample.pass(field);
        }
        profile.has_little_endian = sample.has_little_endian;
        // Where the fields account for the keys' lengths, those are no sign of several tables.
        if sample.has_one_length() || sample.lead().is_some_and(|lead| sample.is_text(lead)) {
            let Self { tag_starts, fields, .. } = &mut profile;
            tag_starts.retain(|start| !fields.0.get(start.0).is_some_and(|at| at.is_framed()));
        }
        // A number ends the key, unless the keys differ in depth.
        let ends_in_text = profile.traits.last().is_some_and(|last| last.value.is_text());
        profile.loose_delimiters = loose_delimiters
            .filter(|all| ends_in_text || all.first().is_some_and(|first| !first.is_regular))
            .unwrap_or_default();
        profile
    }

    /// How many fields the exact layer can keep in order: those whose groups can each have a piece,
    /// and one more.
    pub(super) fn ordered_fields(&self) -> usize {
        self.traits.iter().take_while(|traits| traits.has_large_groups).count() + 1
    }

    /// Whether the next field is only more of the last one, as each later part of a UUID is.
    fn is_continued_by(&self, field: Option<Field>, traits: Traits) -> bool {
        let is_fixed = |field: &Field| field.has_one_length();
        let (last, last_traits) = (self.fields.0.last(), self.traits.last());
        last.is_some_and(is_fixed)
            && last_traits.is_some_and(|last| {
                matches!(last.value, Value::HashText | Value::FixedText) && last.ends_weakly()
            })
            && field.as_ref().is_none_or(is_fixed)
            && !traits.adds_prefixes
            && matches!(traits.value, Value::FixedText | Value::Quantity)
    }

    /// Adds `field` to the last one. With none, the last one becomes the rest.
    fn lengthen(&mut self, field: Option<Field>, traits: Traits) {
        let last = self.fields.0.pop();
        self.fields.0.extend(last.zip(field).map(|(a, b)| b.lengthened(a.fixed())));
        if let Some(last) = self.traits.last_mut() {
            let Traits { prefixes, ends_with, .. } = traits;
            *last = Traits { value: Value::HashText, prefixes, ends_with, ..*last };
        }
    }

    /// Adds the rows' next field, or with none, their rest.
    fn push(&mut self, sample: &Sample, field: Option<Field>, lead: usize, traits: Traits) {
        let index = self.traits.len();
        let skipped = if index == 0 { sample.skipped } else { 0 };
        let cuts = sample.cuts(field, lead, traits).into_iter();
        self.cuts.push(cuts.map(|(len, prefixes)| (skipped + len, prefixes)).collect());
        // A later number that follows from a time or a counter would make each stretch of it look like
        // a table.
        let is_counter =
            traits.is_counted && traits.has_many_values() && !sample.has_several_lengths;
        if !is_counter && (index == 0 || traits.value != Value::Time) {
            // A rare table may differ from the others within what seems their lead.
            self.tag_starts.push((index, 0));
            self.tag_starts.extend(sample.tag_columns(field, lead).map(|at| (index, skipped + at)));
        }
        self.traits.push(traits);
        self.fields.0.extend(field.map(|field| field.lengthened(skipped)));
    }
}

/// A scan for text of one length need not name the punctuation mark or control byte after it, so that is
/// left to the next field. A field that is nothing but a punctuation mark keeps it.
fn without_delimiter(field: Field, traits: Traits, is_text: bool) -> Field {
    let ends_text = |byte: u8| byte.is_ascii_punctuation() || is_text && byte.is_ascii_control();
    let has_one = traits.ends_with.is_some_and(ends_text);
    let shorter = (has_one && field.has_one_length()).then(|| Field::of_len(field.fixed() - 1));
    shorter.flatten().unwrap_or(field)
}

impl Sample {
    /// The rows' next field, unless it runs to the end of the keys.
    fn field(&self, lead: usize, parents: f64) -> Option<Field> {
        if let Some(field) = self.framed(lead) {
            return Some(field);
        }
        if self.is_text(lead) {
            if let Some(end) = self.date_end(lead) {
                let len = end + usize::from(self.is_constant(end));
                return Field::of_len(len).filter(|_| self.reaches(end));
            }
            if let Some(field) = self.delimited(lead) {
                return Some(field);
            }
            if !self.has_one_length() {
                return None;
            }
        }
        self.binary_end(lead, parents).and_then(Field::of_len)
    }

    /// The [cuts](Profile::cuts) of the rows' next field.
    fn cuts(&self, field: Option<Field>, lead: usize, traits: Traits) -> Vec<(usize, f64)> {
        if traits.value.is_text() {
            // Once nearly all values differ, a longer prefix is as good as the whole field.
            let is_partial = |&(_, prefixes): &(usize, f64)| {
                field.is_none() || prefixes < NEARLY_ALL * traits.prefixes
            };
            return self.text_lengths(lead).take_while(is_partial).collect();
        }
        // Long binary may be several fields that show no sign of their ends.
        let word = lead + WORD;
        let is_long = field.map_or(self.reaches(word), |field| field.fixed() > word);
        Vec::from_iter(
            (traits.value == Value::Bytes && is_long).then(|| (word, self.prefixes_of(word))),
        )
    }

    /// The columns of the rows' next field in which a tag could start: the first that varies, and in
    /// binary, where a tag may follow with no sign of an end, the next two that have few values.
    fn tag_columns(&self, field: Option<Field>, lead: usize) -> impl Iterator<Item = usize> {
        let len = field.map_or(usize::MAX, Field::fixed);
        let end = if self.is_text(lead) { lead } else { len.min(lead + WORD) };
        let later =
            (lead + 1..end).filter(|&at| (2..=MAX_SECTIONS).contains(&self.column(at).values));
        std::iter::once(lead).chain(later.take(2))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::filter::hash;
    use crate::fitted::fields::MAX_FIELDS;
    use crate::key::list::ByteList;

    /// Where the fields end in the first key, of 2,000 groups of ten rows.
    fn ends(key: impl Fn(u64, u64) -> Vec<u8>) -> (Vec<u8>, Vec<usize>) {
        let set: BTreeSet<_> =
            (0..20_000).map(|row| key(hash::mix(row / 10), hash::mix(!row))).collect();
        let mut keys = ByteList::default();
        set.iter().for_each(|key| _ = keys.push(key).unwrap());
        let (fields, first) =
            (Profile::new(&Sublist::of_all(&keys), MAX_FIELDS).fields, keys.key(0));
        (
            first.to_vec(),
            (1..=fields.0.len()).map(|count| fields.end(first, count).unwrap()).collect(),
        )
    }

    fn letters(seed: u64, len: u64) -> impl Iterator<Item = u8> {
        (0..len).map(move |at| b'a' + (hash::mix(seed ^ at) % 26) as u8)
    }

    #[test]
    fn a_delimiter_ends_text_and_a_date_is_one_field() {
        let (first, found) = ends(|group, row| {
            let (day, hour, minute) = (row % 28 + 1, (row >> 8) % 24, (row >> 16) % 60);
            format!("user:{}:2024-03-{day:02}T{hour:02}:{minute:02}", group % 99_999).into_bytes()
        });
        assert_eq!(found, [first.len() - "2024-03-01T00:00".len()]);
    }

    #[test]
    fn binary_fields_end_at_constant_bytes_and_where_keys_part_again() {
        let pair = |first: u64, second: u64| [first.to_be_bytes(), second.to_be_bytes()].concat();
        assert_eq!(ends(|group, row| pair(group, row >> 24)).1[0], 8);
        assert_eq!(ends(pair).1, [8]);
        assert_eq!(ends(|_, row| row.to_be_bytes().to_vec()).1, []);
    }

    #[test]
    fn a_length_is_found_before_more_text() {
        let (first, found) = ends(|group, row| {
            let name = letters(group, 3 + group % 10);
            [0, 3 + (group % 10) as u8]
                .into_iter()
                .chain(name)
                .chain(letters(row, 5 + row % 16))
                .collect()
        });
        assert_eq!(found[0], 2 + usize::from(first[1]));
    }

    #[test]
    fn both_ends_that_a_length_may_mean_end_a_field() {
        for own_byte in [0, 1] {
            let (first, found) = ends(|group, row| {
                let (len, more) = (3 + group % 10, letters(row, 5 + row % 16));
                [(len + own_byte) as u8]
                    .into_iter()
                    .chain(letters(group, len))
                    .chain(more)
                    .collect()
            });
            assert_eq!(found[..2], [0, 1].map(|more| usize::from(first[0]) + more));
        }
    }

    #[test]
    fn a_word_of_one_or_two_letters_ends_with_its_mark() {
        let (first, found) = ends(|group, row| {
            let mut word = (row % 25).to_string().into_bytes();
            *word.last_mut().unwrap() |= 0x80;
            [&group.to_be_bytes()[..], &word, &row.to_be_bytes()].concat()
        });
        let mark = first[8..].iter().position(|byte| !byte.is_ascii()).unwrap();
        assert_eq!(found[..2], [8, 9 + mark]);
    }

    #[test]
    fn a_number_with_a_type_code_ends_where_keys_part_again() {
        let (first, found) = ends(|group, row| {
            let id = (group >> (32 + group % 2 * 8)) | 1 << 23;
            let zeros = id.leading_zeros() as usize / 8;
            let next = u64::from(row as u16).to_le_bytes();
            [&[0x1c - zeros as u8], &id.to_be_bytes()[zeros..], &next].concat()
        });
        assert_eq!(found[0], 1 + usize::from(first[0] - 0x14));
    }

    #[test]
    fn the_zero_after_text_of_one_length_is_left_to_the_next_field() {
        let (_, found) = ends(|group, row| {
            [&group.to_be_bytes()[..], &[b'0' + (row % 7) as u8], &(row >> 24).to_be_bytes()]
                .concat()
        });
        assert_eq!(found[..2], [8, 9]);
    }

    #[test]
    fn the_top_of_a_little_endian_number_starts_no_integer() {
        let (_, found) = ends(|group, row| {
            [(group % 200_000).to_le_bytes(), (!(row >> 24)).to_be_bytes()].concat()
        });
        assert_eq!(found, [3]);
    }

    #[test]
    fn keys_of_many_numbers_with_type_codes_are_read_a_field_at_a_time() {
        let number = |seed: u64| {
            let (bytes, len) = (hash::mix(seed).to_be_bytes(), hash::mix(!seed) as usize % 3);
            [&[0x14 + len as u8], &bytes[..len], b"/"].concat()
        };
        let (_, found) = ends(|_, row| (0..300).flat_map(|at| number(row ^ at)).collect());
        assert_eq!(found.len(), MAX_FIELDS);
    }

    #[test]
    fn the_first_letter_of_a_long_text_is_no_length() {
        let (_, found) = ends(|group, row| {
            let words = (0..90 + row % 20).map(|at| format!("{:07x} ", hash::mix(row ^ at) >> 36));
            format!("{:x}:{}", group >> (32 + group % 16), words.collect::<String>()).into_bytes()
        });
        assert!(found[0] < 12, "{found:?}");
    }

    #[test]
    fn a_few_hashes_and_two_tags_frame_nothing() {
        let is_framed = |key: &dyn Fn(u64) -> Vec<u8>| {
            let set: BTreeSet<_> = (0..3_000).map(key).collect();
            let mut keys = ByteList::default();
            set.iter().for_each(|key| _ = keys.push(key).unwrap());
            Profile::new(&Sublist::of_all(&keys), MAX_FIELDS)
                .fields
                .0
                .iter()
                .any(|at| !at.has_one_length())
        };
        let hashed =
            |number: u64| [number, !number].map(|half| hash::mix(half).to_be_bytes()).concat();
        for seed in 0..40 {
            assert!(!is_framed(&|row| [hashed(seed << 2 | (row % 3)), hashed(row)].concat()));
            let tagged = |row: u64| match row % 30 {
                0 => [&[2][..], &hashed(seed << 32 | row)].concat(),
                _ => [&[1][..], &row.to_be_bytes()].concat(),
            };
            assert!(!is_framed(&tagged));
        }
    }

    #[test]
    fn no_field_ends_far_beyond_the_bytes_that_tell_keys_apart() {
        let long = |first: u64, row: u64| {
            [&first.to_be_bytes()[..], &[7; 400], &row.to_be_bytes(), &[0; 4], &row.to_be_bytes()]
                .concat()
        };
        assert_eq!(ends(|_, row| long(row, !row)).1, [8]);
        assert!(ends(long).1.contains(&416));
    }

    #[test]
    fn padding_is_no_delimiter() {
        let (_, found) = ends(|group, row| {
            let name = format!("{group:x}")[..4 + group as usize % 7].to_owned();
            [format!("{name:\0<10}").as_bytes(), &row.to_be_bytes()].concat()
        });
        assert!(matches!(found[..], [10..=13]), "{found:?}");
    }
}
