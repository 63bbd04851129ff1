//! Finding the fields of the keys, from a sample.
//!
//! It works from left to right. In text, a field runs through the nearest delimiter that nearly
//! all keys have. In binary, it ends with an integer, before text or a constant byte, or where sorted neighbours start to
//! differ again after a stretch in which none did.

use crate::filter::hash;
use crate::fitted::fields::{Delimiter, Field, Fields, MAX_FIELDS};
use crate::key::digits::{Digits, Excerpt};
use crate::key::list::SortedKeys;

/// Under this many keys, the fixed costs of further layers would take most of the budget.
const FEWEST_KEYS: usize = 64;

/// This many samples measure a share to within 3%.
const MOST_SAMPLES: usize = 768;

/// How far past the common prefix fields are looked for: a limit on the time alone.
const FARTHEST: usize = 640;

/// The share of keys that must have a trait for it to count, so that strays do not hide it.
const NEARLY_ALL: f64 = 0.9;

/// The share of keys that must agree on a byte for it to count as constant. It is higher, since
/// the last letters of padded names and the top bytes of counters are often nearly constant.
const CONSTANT: f64 = 0.97;

/// A field that adds under this share to the distinct prefixes only follows from those before it.
const BRANCHING: f64 = 0.02;

/// A field with at most this many values is a kind or a tag. A random byte has twice as many.
const FEW_VALUES: usize = 128;

/// A group is large if most of its keys are followed by this many more of it: from about 400 keys
/// on, at which a piece of the exact layer costs under a bit a key.
const LARGE_STRIDE: usize = 64;
const LARGE_SHARE: f64 = 0.85;

/// Prefixes that could be this many times as many as they are have levelled off.
const ROOM: f64 = 16.0;

/// A year has this many digits, and the later parts of a time two or three.
const DATE_DIGITS: usize = 4;

/// The most digits of a 64-bit number. Longer text is a hash.
const NUMBER_DIGITS: usize = 20;

/// What is known of one field, or of the rest of the key.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Traits {
    /// About how many distinct prefixes end with it.
    pub(super) prefixes: f64,
    /// Scans are likely to ask for a value of it that is absent.
    pub(super) is_asked: bool,
    /// It reads as a number or a time, so that scans are likely to ask for ranges of it.
    pub(super) is_quantity: bool,
    pub(super) has_few_values: bool,
    /// It is a number, and its parents use a good share of the values.
    pub(super) is_dense: bool,
    /// It is a number, padded or not, and dense enough to be a counter in a thin file.
    pub(super) is_counted: bool,
    /// Its groups can each pay for a piece of the exact layer.
    pub(super) has_large_groups: bool,
    /// It is the rest, and is text of varying length.
    pub(super) is_free_text: bool,
}

#[derive(Default)]
pub(super) struct Profile {
    pub(super) fields: Fields,
    /// One for each field, and one more if a rest follows them that is not constant.
    pub(super) traits: Vec<Traits>,
    /// For free text: lengths within the rest, and about how many prefixes end at each.
    pub(super) lengths: Vec<(usize, f64)>,
}

struct Sample {
    /// From near the end of the common prefix on.
    bytes: Vec<u8>,
    /// How many of them it shares with the next key, with one `LARGE_STRIDE` on, and with the next
    /// sample.
    with_next: usize,
    with_later: usize,
    with_sample: usize,
    /// Where its next field starts.
    at: usize,
}

impl Sample {
    fn rest(&self) -> &[u8] {
        self.bytes.get(self.at..).unwrap_or_default()
    }
}

/// The `index`th of `samples` places below `count`: one from each equal part, at no fixed stride.
pub(super) fn scattered(index: usize, samples: usize, count: usize) -> usize {
    let (start, end) = (index * count / samples, (index + 1) * count / samples);
    start + (hash::mix(index as u64) % (end - start).max(1) as u64) as usize
}

impl Profile {
    pub(super) fn new<K: SortedKeys + ?Sized>(keys: &K) -> Self {
        let (count, mut profile) = (keys.count(), Self::default());
        if count < FEWEST_KEYS {
            return profile;
        }
        // The end of the common prefix may be the leading zeros of a number.
        let common = keys.key(0).shared(keys.key(count - 1), keys.lengths().0).saturating_sub(8);
        let wanted = (count / 16).clamp(FEWEST_KEYS, MOST_SAMPLES);
        let sample = |number: usize| {
            let index = scattered(number, wanted, count);
            let key = Excerpt::from(keys.key(index), common);
            let len = key.len().min(FARTHEST);
            let with = |other: usize| match other < count {
                true => key.shared(Excerpt::from(keys.key(other), common), len),
                false => 0,
            };
            Sample {
                bytes: key.with_bytes(|bytes| bytes[..len].to_vec()),
                with_next: with(index + 1),
                with_later: with(index + LARGE_STRIDE),
                with_sample: with(scattered(number + 1, wanted, count)),
                at: 0,
            }
        };
        let mut reader =
            Reader { samples: (0..wanted).map(sample).collect(), keys: count as f64, parents: 1.0 };
        while let Some(lead) = reader.lead() {
            let is_text = reader.is_text(lead);
            let field = reader.field(lead, is_text).filter(|_| profile.traits.len() < MAX_FIELDS);
            let traits = reader.traits(field, lead, is_text);
            profile.traits.push(traits);
            let skipped = if profile.fields.0.is_empty() { common } else { 0 };
            let Some(field) = field else {
                let lengths = if traits.is_free_text { reader.lengths(lead) } else { Vec::new() };
                profile.lengths =
                    lengths.into_iter().map(|(len, count)| (skipped + len, count)).collect();
                break;
            };
            profile.fields.0.push(Field { fixed: skipped + field.fixed, ..field });
            // Keys that were distinct a field ago have nothing more to show.
            if reader.parents > (1.0 - BRANCHING) * reader.keys {
                break;
            }
            reader.pass(field, traits.prefixes);
        }
        profile
    }
}

/// The samples, each at the start of the same field.
struct Reader {
    samples: Vec<Sample>,
    keys: f64,
    /// About how many distinct prefixes end before that field.
    parents: f64,
}

/// The commonest value of some, and how often it occurs.
fn commonest(mut values: Vec<usize>) -> (usize, usize) {
    values.sort_unstable();
    let runs = values.chunk_by(usize::eq).map(|run| (run[0], run.len()));
    runs.max_by_key(|&(_, count)| count).unwrap_or((0, 0))
}

impl Reader {
    fn share(&self, count: usize) -> f64 {
        count as f64 / self.samples.len() as f64
    }

    fn share_where(&self, holds: impl Fn(&Sample) -> bool) -> f64 {
        self.share(self.samples.iter().filter(|sample| holds(sample)).count())
    }

    fn nearly_all(&self, holds: impl Fn(&[u8]) -> bool) -> bool {
        self.share_where(|sample| holds(sample.rest())) >= NEARLY_ALL
    }

    /// How often each byte occurs in a column.
    fn column(&self, at: usize) -> [u16; 256] {
        let mut counts = [0; 256];
        self.samples
            .iter()
            .filter_map(|sample| sample.rest().get(at))
            .for_each(|&byte| counts[usize::from(byte)] += 1);
        counts
    }

    fn is_constant(&self, at: usize) -> bool {
        self.share(self.column(at).into_iter().max().unwrap_or(0).into()) >= CONSTANT
    }

    fn is_zero(&self, at: usize) -> bool {
        self.share(self.column(at)[0].into()) >= CONSTANT
    }

    fn values_in(&self, at: usize) -> usize {
        self.column(at).into_iter().filter(|&count| count > 0).count()
    }

    fn reaches(&self, at: usize) -> bool {
        self.nearly_all(|rest| at < rest.len())
    }

    /// The first column that is not constant.
    fn lead(&self) -> Option<usize> {
        let lead = (0..FARTHEST).find(|&at| !self.is_constant(at))?;
        (self.share_where(|sample| lead < sample.rest().len()) > 1.0 - NEARLY_ALL).then_some(lead)
    }

    /// Four random bytes pass for text three times in a hundred.
    fn is_text(&self, lead: usize) -> bool {
        self.nearly_all(|rest| {
            let start = &rest[lead.min(rest.len())..rest.len().min(lead + 4)];
            let is_utf8 =
                str::from_utf8(start).err().is_none_or(|error| error.error_len().is_none());
            is_utf8
                && start.first().is_none_or(|first| !first.is_ascii_control())
                && start.iter().all(|&byte| byte == 0 || !byte.is_ascii_control())
        })
    }

    /// About how many distinct prefixes end where `end` says. Neighbours that differ give a large
    /// count well, and samples that differ a small one.
    fn prefixes(&self, end: impl Fn(&Sample) -> Option<usize>) -> f64 {
        let differs = |with: fn(&Sample) -> usize| {
            self.share_where(|sample| end(sample).is_some_and(|end| with(sample) < end))
        };
        let samples = self.samples.len() as f64;
        (self.keys * differs(|sample| sample.with_next))
            .max(samples * differs(|sample| sample.with_sample))
            .max(1.0)
    }

    fn prefixes_of(&self, len: usize) -> f64 {
        self.prefixes(|sample| (len <= sample.rest().len()).then_some(sample.at + len))
    }

    /// The next field, unless it runs to the end of the keys.
    fn field(&self, lead: usize, is_text: bool) -> Option<Field> {
        let fixed = |len: usize| Field { fixed: len, delimiter: Delimiter::None };
        if is_text {
            if let Some(end) = self.date_end(lead) {
                return self.reaches(end).then(|| fixed(end + usize::from(self.is_constant(end))));
            }
            if let Some(field) = self.delimited(lead) {
                return Some(field);
            }
            if !self.has_one_length() {
                return None;
            }
        }
        self.binary_end(lead).map(fixed)
    }

    fn has_one_length(&self) -> bool {
        self.share(commonest(self.samples.iter().map(|sample| sample.rest().len()).collect()).1)
            >= NEARLY_ALL
    }

    /// The end of several short runs of digits in fixed places, which are one number in effect.
    fn date_end(&self, lead: usize) -> Option<usize> {
        let is_digit =
            |at: usize| self.nearly_all(|rest| rest.get(at).is_some_and(u8::is_ascii_digit));
        let run_from = |at: usize| (at..).take_while(|&at| is_digit(at)).count();
        let (mut end, mut runs, mut at) = (lead, 0, lead);
        let before = (0..lead).rev().take_while(|&at| is_digit(at)).count();
        while let digits @ 1..=DATE_DIGITS = run_from(at) {
            let ends_here = !self.reaches(at + digits) || self.is_constant(at + digits);
            if !ends_here
                || if runs == 0 {
                    before + digits > DATE_DIGITS
                } else {
                    !(2..=3).contains(&digits)
                }
            {
                break;
            }
            (end, runs, at) = (at + digits, runs + 1, at + digits + 1);
        }
        (runs > 1).then_some(end)
    }

    /// Text through its nearest delimiter, or to the end of its padding.
    fn delimited(&self, lead: usize) -> Option<Field> {
        let mut found = [(0usize, 0usize); 128];
        for rest in self.samples.iter().map(Sample::rest) {
            let mut seen = 0u128;
            for (at, &byte) in rest.iter().enumerate().skip(lead) {
                if byte.is_ascii() && !byte.is_ascii_alphanumeric() && seen >> byte & 1 == 0 {
                    seen |= 1 << byte;
                    let (count, places) = &mut found[usize::from(byte)];
                    (*count, *places) = (*count + 1, *places + at);
                }
                // What follows is binary, and holds any byte by chance.
                if byte.is_ascii_control() {
                    break;
                }
            }
        }
        // The dots and dashes within names come in any number. So do the slashes of paths, which
        // end fields all the same.
        let is_regular = |byte: u8| {
            let counts = self
                .samples
                .iter()
                .map(|sample| sample.rest().iter().filter(|&&found| found == byte).count());
            !b".-".contains(&byte) || self.share(commonest(counts.collect()).1) >= NEARLY_ALL
        };
        let common = (0u8..)
            .zip(found)
            .filter(|&(byte, (count, _))| self.share(count) >= NEARLY_ALL && is_regular(byte));
        let nearest =
            common.min_by_key(|(_, (count, places))| (places << 8) / count).map(|(byte, _)| byte);
        let field =
            Field { fixed: lead, delimiter: nearest.map_or(Delimiter::Other, Delimiter::Byte) };
        let ends: Vec<(&[u8], usize)> = (self.samples.iter().map(Sample::rest))
            .filter_map(|rest| Some((rest, field.end(rest, 0).filter(|&end| end <= rest.len())?)))
            .collect();
        // Without one delimiter, only binary bytes mark an end: free text has many punctuation marks.
        let is_end = |&&(rest, end): &&(&[u8], usize)| {
            nearest.is_some() || !rest[end - 1].is_ascii_graphic() && rest[end - 1] != b' '
        };
        if self.share(ends.iter().filter(is_end).count()) < NEARLY_ALL {
            return None;
        }
        let (usual, count) = commonest(ends.iter().map(|&(_, end)| end).collect());
        let fixed = |len: usize| Some(Field { fixed: len, delimiter: Delimiter::None });
        if self.share(count) >= CONSTANT {
            return fixed(usual - usize::from(nearest.is_none()));
        }
        // Padding ends in one place in all keys. A delimiter's run has one length.
        let run = |&(rest, end): &(&[u8], usize)| {
            rest[end..].iter().take_while(|&&byte| Some(byte) == nearest).count()
        };
        let by_place = commonest(ends.iter().map(|found| found.1 + run(found)).collect());
        if by_place.1 > commonest(ends.iter().map(run).collect()).1 {
            return fixed(ends.iter().map(|&(_, end)| end - 1).max()?.min(by_place.0));
        }
        Some(field)
    }

    fn binary_end(&self, lead: usize) -> Option<usize> {
        // Leading zeros are those of an integer of four or eight bytes.
        let zeros = (0..lead)
            .rev()
            .skip_while(|&at| !self.is_zero(at))
            .take_while(|&at| self.is_zero(at))
            .last();
        let width = |start: usize| if lead < start + 4 && self.is_zero(lead - 1) { 4 } else { 8 };
        let integer_end = zeros.map(|start| start + width(start));
        let parting_at = |at: usize| {
            self.share_where(|sample| {
                // Keys that part after a zero are small numbers within the same field.
                sample.with_next == sample.at + at && sample.rest()[at - 1] != 0
            })
        };
        // A wide field may hold small numbers in some keys, and hashes in others.
        let is_mixed = |at: usize| {
            (1.0 - NEARLY_ALL..CONSTANT).contains(&self.share(self.column(at)[0].into()))
        };
        let mixed_from = |at: usize| (at..).take_while(|&at| is_mixed(at)).count();
        if let mixed @ 8.. = mixed_from(lead) {
            return Some(lead + (mixed + 1).next_multiple_of(4)).filter(|&end| self.reaches(end));
        }
        let mut room = self.parents;
        (lead + 1..FARTHEST).take_while(|&at| self.reaches(at)).find(|&at| {
            room *= self.values_in(at - 1) as f64;
            let parting = parting_at(at);
            let resumes = parting >= BRANCHING
                && parting
                    > 4.0 * self.share_where(|sample| sample.with_next + 1 == sample.at + at);
            let is_text =
                self.nearly_all(|rest| rest.iter().skip(at).take(2).all(u8::is_ascii_alphabetic));
            let starts_text = is_text && self.values_in(at) > 4 && !self.is_text(at - 1);
            // Some encodings put a marker before each byte of a number.
            let is_marker = || {
                at >= 2
                    && self.is_constant(at - 2)
                    && self.reaches(at + 1)
                    && !self.is_constant(at + 1)
                    && (!self.reaches(at + 2) || self.is_constant(at + 2))
            };
            let is_marked = self.is_constant(at - 1) && at > lead + 1;
            self.is_constant(at) && !is_marker()
                || !is_marked
                    && (Some(at) == integer_end && !self.is_constant(at)
                        || starts_text
                        || mixed_from(at) >= 8
                        || resumes && room > ROOM * self.prefixes_of(at))
        })
    }

    fn traits(&self, field: Option<Field>, lead: usize, is_text: bool) -> Traits {
        let end = |sample: &Sample| match field {
            Some(field) => {
                field.end(&sample.bytes[..], sample.at).filter(|&end| end <= sample.bytes.len())
            }
            None => Some(sample.bytes.len()),
        };
        let prefixes =
            if field.is_some() { self.prefixes(end) } else { self.keys }.max(self.parents);
        let mut values: Vec<&[u8]> = self
            .samples
            .iter()
            .filter_map(|sample| sample.bytes.get(sample.at + lead..end(sample)?))
            .collect();
        let (usual_len, same_len) = commonest(values.iter().map(|value| value.len()).collect());
        let is_fixed = self.share(same_len) >= NEARLY_ALL;
        let is_number = |value: &&&[u8]| {
            let letters =
                value.iter().filter(|byte| byte.is_ascii_alphabetic() && !byte.is_ascii_hexdigit());
            // A date has a T and a Z.
            letters.count() <= 2 && value.iter().any(u8::is_ascii_digit)
        };
        // A hash uses all values of its first byte. A number has leading zeros, or room to grow.
        let first_values = self.values_in(lead) as f64;
        let is_full = |alphabet: f64| {
            first_values > alphabet.min(prefixes).min(self.samples.len() as f64) / 2.0
        };
        let has_zeros = (lead.saturating_sub(4)..lead).any(|at| self.is_zero(at));
        let is_quantity = is_fixed
            && match is_text {
                true => {
                    usual_len <= NUMBER_DIGITS + 4
                        && (first_values <= 10.0
                            || lead > 0
                                && self.column(lead - 1)[usize::from(b'0')..=usize::from(b'9')]
                                    .iter()
                                    .any(|&count| count > 0))
                        && self.share(values.iter().filter(is_number).count()) >= NEARLY_ALL
                }
                false => has_zeros || !is_full(256.0) && first_values > 4.0,
            };
        let is_digits = |value: &&&[u8]| value.iter().rev().skip(1).all(u8::is_ascii_digit);
        let is_decimal =
            is_text && self.share(values.iter().filter(is_digits).count()) >= NEARLY_ALL;
        values.sort_unstable();
        values.dedup();
        let has_few_values = values.len() <= FEW_VALUES
            && 2.0 * values.len() as f64 <= prefixes.min(self.samples.len() as f64);
        let values: f64 = (lead..lead + usual_len).map(|at| self.values_in(at) as f64).product();
        let room = values * self.parents / prefixes;
        Traits {
            prefixes,
            is_asked: prefixes - self.parents >= BRANCHING * prefixes || has_few_values,
            is_quantity,
            has_few_values,
            is_dense: is_quantity && room < ROOM,
            is_counted: (is_quantity || is_decimal) && room < ROOM * ROOM,
            has_large_groups: self
                .share_where(|sample| end(sample).is_some_and(|end| end <= sample.with_later))
                >= LARGE_SHARE,
            is_free_text: field.is_none()
                && is_text
                && !is_fixed
                && !self.nearly_all(|rest| rest.iter().skip(lead).all(u8::is_ascii_digit)),
        }
    }

    /// The lengths at which free text may get prefix layers: every one at first, and then steps of
    /// an eighth, up to that of the longest sample.
    fn lengths(&self, lead: usize) -> Vec<(usize, f64)> {
        let longest = self.samples.iter().map(|sample| sample.rest().len()).max().unwrap_or(0);
        let lengths =
            std::iter::successors(Some(lead + 1), |len| Some(len + ((len - lead) / 8).max(1)));
        lengths.take_while(|&len| len <= longest).map(|len| (len, self.prefixes_of(len))).collect()
    }

    /// Moves on to the field after `field`.
    fn pass(&mut self, field: Field, prefixes: f64) {
        for sample in &mut self.samples {
            sample.at = field.end(&sample.bytes[..], sample.at).unwrap_or(sample.bytes.len());
        }
        self.parents = prefixes;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::key::list::ByteList;

    /// Where the fields end in the first key, of 2,000 groups of ten rows.
    fn ends(key: impl Fn(u64, u64) -> Vec<u8>) -> (Vec<u8>, Vec<usize>) {
        let set: BTreeSet<_> =
            (0..20_000).map(|row| key(hash::mix(row / 10), hash::mix(!row))).collect();
        let mut keys = ByteList::default();
        set.iter().for_each(|key| _ = keys.push(key).unwrap());
        let (fields, first) = (Profile::new(&keys).fields, keys.key(0));
        (
            first.to_vec(),
            (1..=fields.0.len()).map(|count| fields.end(first, count).unwrap()).collect(),
        )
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
    fn padding_is_no_delimiter() {
        let (_, found) = ends(|group, row| {
            let name = format!("{group:x}")[..4 + group as usize % 7].to_owned();
            [format!("{name:\0<10}").as_bytes(), &row.to_be_bytes()].concat()
        });
        assert!(matches!(found[..], [10..=13]), "{found:?}");
    }
}
