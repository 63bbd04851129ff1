//! Asking the window layer about one group.

use std::ops::Range;

use super::{Labelling, Windows, cell_at};
use crate::bits::{divide_up, mask};
use crate::cpu::{Cpu, Task, dispatch};
use crate::filter::{Ahead, Way};
use crate::fitted::cells::Probe;
use crate::key::digits::{Digits, Excerpt, pass_prefix};
use crate::key::knots::Knots;

/// The slots of one group. In its methods, the group ends at `end`. Where `bits` bits of labels
/// follow each cell, a *value* is a key that is cut after the labelling's field.
pub(crate) struct Slots<'a> {
    pub(super) layer: &'a Windows,
    pub(super) knots: Knots<'a>,
    pub(super) bytes: &'a [u8],
    pub(super) cells: Range<u64>,
}

impl Slots<'_> {
    #[inline(always)]
    pub(crate) fn labelling(&self) -> Option<&Labelling> {
        self.layer.labelling.as_ref()
    }

    #[inline(always)]
    fn probe(&self, first: u64, last: u64, bits: u8) -> Probe<'_> {
        let (first, last) = (first << bits, last << bits | mask(bits.into()));
        Probe { geometry: self.layer.geometry, bytes: self.bytes, first, last }
    }

    /// Starts loading the bank of its first cell.
    #[cfg(feature = "plugin")]
    #[inline(always)]
    pub(crate) fn prefetch(&self) {
        let bits = self.labelling().map_or(0, |labelling| labelling.labels.bits() as u8);
        let probe = self.probe(self.cells.start, self.cells.start, bits);
        if !probe.is_past_the_end() {
            probe.open();
        }
    }

    /// Whether `low..=high`, which lies within the group, may hold a key.
    #[inline(always)]
    pub(crate) fn may_hold<C: Cpu, D: Digits>(&self, cpu: C, low: D, high: D, end: usize) -> bool {
        if let Some(labelling) = self.labelling() {
            return dispatch(LabelledRange { slots: self, labelling, low, high, end });
        }
        let Some(probe) = self.between((low, high), end, 0) else { return false };
        !probe.is_past_the_end() && probe.test(cpu, probe.open())
    }

    /// The question about the cells of some values, unless no key has any of those values.
    #[inline(always)]
    pub(crate) fn between<D: Digits>(
        &self,
        (low, high): (D, D),
        end: usize,
        bits: u8,
    ) -> Option<Probe<'_>> {
        let Windows { ruler, all_fit, least, greatest, .. } = self.layer;
        let (first, last) = (ruler.rank(low, end), ruler.rank(high, end));
        // If every key fits the shape, none has the rank of a string that lies above `high`.
        let last = if *all_fit { last.through().checked_sub(1)? } else { last.below };
        if first.below > last.min(*greatest) || last < *least {
            return None;
        }
        let (first, last) = self.knots.places(first.below, last);
        Some(self.probe(cell_at(&self.cells, first, bits), cell_at(&self.cells, last, bits), bits))
    }

    /// Bounds what lies ahead of a value within the group. `None` if no bound would make headway.
    #[inline(always)]
    pub(crate) fn ahead<C: Cpu, D: Digits>(
        &self,
        cpu: C,
        (value, end): (D, usize),
        bits: u8,
        way: Way,
        out: &mut Vec<u8>,
    ) -> Option<Ahead> {
        let Windows { ruler, least, greatest, .. } = self.layer;
        let own = ruler.rank(value, end).below;
        let beyond = if way == Way::Up { own > *greatest } else { own < *least };
        let first = cell_at(&self.cells, self.knots.place(own), bits);
        let cell = self.probe(first, first, bits).nearest(cpu, way).map(|entry| entry >> bits);
        value.put(end, out);
        let Some(cell) = cell.filter(|cell| !beyond && self.cells.contains(cell)) else {
            return (way == Way::Down || pass_prefix(out)).then_some(Ahead::Bounded);
        };
        let edge = u128::from(cell - self.cells.start) + u128::from(way == Way::Down);
        let place = divide_up(edge << 64, self.cells.end - self.cells.start);
        let first = match u64::try_from(place.next_multiple_of(1 << bits)) {
            Ok(place) => self.knots.least_at(place),
            Err(_) => u64::MAX,
        };
        let rank =
            if way == Way::Up { first.max(*least) } else { first.min(greatest.saturating_add(1)) };
        if (rank > own) != (way == Way::Up) {
            return None;
        }
        ruler.divide(rank, way, out).map(|()| Ahead::Bounded)
    }
}

/// A range within a group, in a layer with labels.
struct LabelledRange<'a, D> {
    slots: &'a Slots<'a>,
    labelling: &'a Labelling,
    low: D,
    high: D,
    end: usize,
}

impl<D: Digits> Task for LabelledRange<'_, D> {
    type Output = bool;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> bool {
        let Self { slots, labelling: Labelling { field, labels }, low, high, end } = self;
        let (low_end, bits) = (field.end(low, end), labels.bits() as u8);
        let values = (Excerpt::up_to(low, low_end), Excerpt::up_to(high, field.end(high, end)));
        let Some(mut probe) = slots.between(values, end, bits) else { return false };
        if let Some(end) = low_end.filter(|&end| low.shared(high, end) == end) {
            let range = labels.of_range((low, high), end, bits).labels;
            (probe.first, probe.last) = (probe.first | range.start(), probe.first | range.end());
        }
        !probe.is_past_the_end() && probe.test(cpu, probe.open())
    }
}
