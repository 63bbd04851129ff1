//! Where a field with no delimiter ends.

use super::sample::{CONSTANT, EVIDENCE, STRIDES, Sample, WORD};
use super::traits::ROOM;
use crate::fitted::fields::Field;
use crate::fitted::plan::sampling::NEARLY_ALL;
use crate::key::digits::Digits;

/// Partings resume in a column that has this many times those of the column before it. Within one
/// random field they fall from column to column.
const RESUMPTION: usize = 4;

/// A field whose values recur under different parents shows its end when the rests alone are sorted.
/// Those partings are counted after the strides'.
const ANY_PARENT: usize = STRIDES.len();

/// A field that says where it ends is looked for after at most so many bytes of a field: a limit on the time alone.
const LONGEST_BEFORE_FRAME: usize = 40;

impl Sample {
    /// The first column after `lead` that seems to start another field. `parents` is the count of
    /// prefixes before this field.
    pub(super) fn binary_end(&self, lead: usize, parents: f64) -> Option<usize> {
        if let mixed @ WORD.. = self.mixed_from(lead) {
            return Some(lead + (mixed + 1).next_multiple_of(4)).filter(|&end| self.reaches(end));
        }
        let mut rests: Vec<&[u8]> = self.rests().collect();
        rests.sort_unstable();
        let (integer_end, partings) = (self.integer_end(lead), self.partings(&rests));
        let values = |at: usize| rests.chunk_by(|a, b| a.get(..at) == b.get(..at)).count() as f64;
        // Keys part again after columns that could make far more values than they do: `room` many.
        let follows_a_lull = |at: usize, room: f64| {
            let resumes = |way: usize| {
                partings[at][way] >= EVIDENCE.max(RESUMPTION * partings[at - 1][way] + 1)
            };
            resumes(ANY_PARENT) && room > ROOM * values(at)
                || (0..ANY_PARENT).any(resumes) && parents * room > ROOM * self.prefixes_of(at)
        };
        let mut room = 1.0;
        (lead + 1..).take_while(|&at| self.reaches(at)).find(|&at| {
            room *= self.column(at - 1).values as f64;
            if self.is_constant(at) {
                return !self.is_marker(at);
            }
            let follows_marker = self.is_constant(at - 1) && at > lead + 1;
            !follows_marker
                && (Some(at) == integer_end || self.looks_new(at, lead) || follows_a_lull(at, room))
        })
    }

    /// Whether a column holds another sort of bytes than those before it.
    fn looks_new(&self, at: usize, lead: usize) -> bool {
        self.starts_text(at)
            || self.mixed_from(at) >= WORD
            || at <= lead + LONGEST_BEFORE_FRAME && self.framed(at).is_some()
    }

    /// Whether a field's columns are those of a little-endian number. It ends with a full one and one
    /// with few values, and zeros follow it.
    pub(super) fn ends_little_endian(&self, field: Field, lead: usize) -> bool {
        let end = field.fixed();
        field.has_one_length()
            && end >= lead + 2
            && self.is_zero(end)
            && self.column(end - 1).high == 0.0
            && self.is_full(end - 2)
    }

    /// Whether the zeros before a column may be the top of an earlier number, and so say nothing of this one.
    pub(super) fn may_follow_little_endian(&self, lead: usize) -> bool {
        self.has_little_endian && lead > 0 && self.is_zero(lead - 1) && self.is_full(lead)
    }

    /// Whether a column seems to hold every byte alike.
    fn is_full(&self, at: usize) -> bool {
        let column = self.column(at);
        (0.25..0.75).contains(&column.high) && 4 * column.values > self.rows.len().min(256)
    }

    /// Leading zeros are those of an integer of four or eight bytes.
    fn integer_end(&self, lead: usize) -> Option<usize> {
        if self.may_follow_little_endian(lead) {
            return None;
        }
        let before = (0..lead).rev().skip_while(|&at| !self.is_zero(at));
        let start = before.take_while(|&at| self.is_zero(at)).last()?;
        // Where numbers are little-endian, the zeros that follow a field are its top.
        (start > 0 || !self.has_little_endian)
            .then(|| start + if lead < start + 4 && self.is_zero(lead - 1) { 4 } else { 8 })
    }

    /// For each column, how many rows part there from the key at each stride, and from the nearest
    /// rest under [`ANY_PARENT`].
    fn partings(&self, sorted_rests: &[&[u8]]) -> Vec<[usize; ANY_PARENT + 1]> {
        let longest = self.rests().map(<[u8]>::len).max().unwrap_or(0);
        let mut counts = vec![[0; ANY_PARENT + 1]; longest];
        let mut count = |rest: &[u8], way: usize, parting: Option<usize>| {
            // Keys that part after a zero are small numbers within the same field.
            let counts_there =
                |&at: &usize| at < rest.len().min(longest) && rest[..at].last() != Some(&0);
            parting.filter(counts_there).into_iter().for_each(|at| counts[at][way] += 1);
        };
        for row in &self.rows {
            (0..STRIDES.len()).for_each(|stride| count(row.rest(), stride, row.parting(stride)));
        }
        self.witnesses.iter().for_each(|row| count(row.rest(), 0, row.parting(0)));
        for pair in sorted_rests.windows(2) {
            count(pair[1], ANY_PARENT, Some(pair[0].shared(pair[1], pair[0].len())));
        }
        counts
    }

    /// How many columns from `at` hold zeros in some keys only. A wide field may hold small numbers
    /// in some keys, and hashes in others.
    fn mixed_from(&self, at: usize) -> usize {
        (at..)
            .take_while(|&at| (1.0 - NEARLY_ALL..CONSTANT).contains(&self.column(at).zeros))
            .count()
    }

    /// Whether a constant column is one of those that some encodings put before each byte of a number.
    fn is_marker(&self, at: usize) -> bool {
        at >= 2
            && self.is_constant(at - 2)
            && self.reaches(at + 1)
            && !self.is_constant(at + 1)
            && (!self.reaches(at + 2) || self.is_constant(at + 2))
    }

    fn starts_text(&self, at: usize) -> bool {
        let (first, second) = (self.column(at), self.column(at + 1));
        first.letters >= NEARLY_ALL
            && second.letters >= NEARLY_ALL * second.present
            && first.values > EVIDENCE
            && !self.is_text(at - 1)
    }
}
