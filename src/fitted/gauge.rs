//! One scale for the values of a field, whichever group they are in.
//!
//! A value is ranked in a shape, and knots then spread the ranks evenly over the *places* from 0 to
//! `u64::MAX`. Both keep the order of any bytes at all, so a sample of the values can choose them.

use super::ruler::Ruler;
use super::shape::count_strings;
use super::survey::Survey;
use crate::bits::{Cursor, put_string, put_varint};
use crate::key::digits::Digits;
use crate::key::knots::{self, Knots, MAX_STRETCHES};

/// How many bytes of a value can count: a limit on the shape's size.
pub(super) const GAUGED_BYTES: usize = 64;

/// With this many sampled values to a stretch, the knots waste a seventh of the cells.
const SAMPLES_PER_KNOT: usize = 8;

/// All values beyond an outer knot have one place. Moving it out by three of the sample's mean gaps
/// leaves a twentieth as many there.
const MARGIN_GAPS: f64 = 3.0;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Gauge {
    pub(super) ruler: Ruler,
    pub(super) knots: Vec<[u8; 8]>,
}

impl Gauge {
    /// How many values to sample, of `count`. The least number shows the alphabets of a shape.
    pub(crate) fn samples_for(count: usize) -> usize {
        (count / 64).clamp(64, SAMPLES_PER_KNOT * MAX_STRETCHES)
    }

    /// The gauge for `count` values, from a sample of them.
    pub(crate) fn new<D: Digits>(sample: &[D], count: usize) -> Self {
        let survey = Survey {
            start: 0,
            varying: 0,
            max_len: GAUGED_BYTES,
            longest_literal: GAUGED_BYTES,
            resolved_bits: 0.0,
            spans: true,
        };
        // Strays would widen every column. Among values of one length, they mostly have another.
        let usual = |len: usize| sample.iter().copied().filter(move |value| value.len() == len);
        let mut lengths: Vec<usize> = sample.iter().map(|value| value.len()).collect();
        let median = (!sample.is_empty()).then(|| *lengths.select_nth_unstable(sample.len() / 2).1);
        let steps = match median.map(|len| usual(len).collect::<Vec<D>>()) {
            Some(alike) if 10 * alike.len() >= 9 * sample.len() => survey.of_sample(&alike).steps,
            Some(_) => survey.of_sample(sample).steps,
            None => Vec::new(),
        };
        let ruler = Ruler::new(steps);
        let ranks = sample.iter().map(|&value| ruler.rank(value, 0).below).collect();
        let mut knots = knots::choose(ranks, count);
        widen(&mut knots, sample.len(), count_strings(ruler.steps()).unwrap_or(0));
        Self { knots, ruler }
    }

    /// The place of the value that starts at byte `at` of `key`.
    #[inline(always)]
    pub(crate) fn place<D: Digits>(&self, key: D, at: usize) -> u64 {
        Knots(&self.knots).place(self.ruler.rank(key, at).below)
    }

    /// About its stored size.
    pub(crate) fn bytes(&self) -> usize {
        self.ruler.steps().len() + 8 * self.knots.len()
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        put_string(out, self.ruler.steps());
        put_varint(out, self.knots.len() as u64);
        out.extend_from_slice(self.knots.as_flattened());
    }

    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let (ruler, knots) = (read_ruler(bytes)?, bytes.size(MAX_STRETCHES + 1)?);
        Some(Self { ruler, knots: bytes.take(8 * knots)?.as_chunks().0.to_vec() })
    }
}

/// Moves the outer knots of `sampled` values outwards, but not past the ranks of so many `strings`.
fn widen(knots: &mut [[u8; 8]], sampled: usize, strings: u64) {
    let Some(last @ 1..) = knots.len().checked_sub(1) else { return };
    let at = |index: usize| u64::from_le_bytes(knots[index]);
    let margin =
        |stretch: u64| (MARGIN_GAPS * stretch as f64 * last as f64 / sampled as f64) as u64;
    let low = at(0).saturating_sub(margin(at(1) - at(0)));
    let high = at(last).saturating_add(margin(at(last) - at(last - 1))).min(strings).max(at(last));
    (knots[0], knots[last]) = (low.to_le_bytes(), high.to_le_bytes());
}

/// The stored shape of a gauge. A column takes at most three bytes.
pub(super) fn read_ruler(bytes: &mut Cursor<'_>) -> Option<Ruler> {
    Some(Ruler::new(bytes.string().filter(|steps| steps.len() <= 3 * GAUGED_BYTES)?.to_vec()))
}
