//! Writing the window layer.

use std::ops::Range;

use super::{Labelling, Windows, cell_at, fraction_bits, slots_for};
use crate::bits::mask;
use crate::fitted::cells::Geometry;
use crate::fitted::gauge::Gauge;
use crate::fitted::shape::Rank;
use crate::key::digits::{Digits, Excerpt};
use crate::key::knots::Knots;

/// So many keys are placed together.
const BATCH: usize = 256;

/// The layer's keys, gathered in the order of the exact layer's entries.
pub(crate) struct WindowsWriter<'a> {
    gauge: &'a Gauge,
    labelling: Option<Labelling>,
    label_bits: u8,
    /// How many keys a slot is for.
    slot_keys: usize,
    /// The ranks and the labels of the last few keys, which have no place yet.
    ranked: Vec<(u64, u64)>,
    /// Each other key's place, with its labels in the low bits; and how many keys each entry has.
    places: Vec<u64>,
    counts: Vec<u32>,
    /// How many keys belong to finished entries.
    entered: usize,
    slots: u64,
    all_fit: bool,
    least: u64,
    greatest: u64,
}

impl<'a> WindowsWriter<'a> {
    pub(crate) fn new(
        gauge: &'a Gauge,
        labelling: Option<Labelling>,
        slot_keys: usize,
        (keys, groups): (usize, usize),
    ) -> Self {
        Self {
            gauge,
            label_bits: labelling.as_ref().map_or(0, |labelling| labelling.labels.bits() as u8),
            labelling,
            slot_keys,
            ranked: Vec::with_capacity(BATCH),
            places: Vec::with_capacity(keys),
            counts: Vec::with_capacity(groups),
            entered: 0,
            slots: 0,
            all_fit: true,
            least: u64::MAX,
            greatest: 0,
        }
    }

    /// Adds a key of the open entry. Its group ends at `end`.
    #[inline(always)]
    pub(crate) fn add<D: Digits>(&mut self, key: D, end: usize) {
        let (Rank { below, fits, .. }, labels) = match &self.labelling {
            None => (self.gauge.ruler.rank(key, end), 0),
            Some(Labelling { field, labels }) => {
                let field_end = field.end(key, end);
                let rank = self.gauge.ruler.rank(Excerpt::up_to(key, field_end), end);
                (rank, labels.of_key(key, field_end, self.label_bits))
            }
        };
        self.all_fit &= fits;
        (self.least, self.greatest) = (self.least.min(below), self.greatest.max(below));
        self.ranked.push((below, labels));
        if self.ranked.len() == BATCH {
            self.place_ranked();
        }
    }

    /// In a loop of their own, the searches among the knots overlap.
    #[inline(never)]
    fn place_ranked(&mut self) {
        let (knots, kept) = (Knots(&self.gauge.knots), !mask(self.label_bits.into()));
        let ranked = self.ranked.drain(..);
        self.places.extend(ranked.map(|(rank, labels)| knots.place(rank) & kept | labels));
    }

    /// Closes the open entry, and returns how many slots it gets.
    #[inline(always)]
    pub(crate) fn close_entry(&mut self) -> usize {
        let keys = self.places.len() + self.ranked.len() - self.entered;
        self.entered += keys;
        self.counts.push(keys as u32);
        let slots = slots_for(keys, self.slot_keys);
        self.slots += slots as u64;
        slots
    }

    /// The layer and its bytes, at up to `most` cells a slot and within `allowed` bytes, if it can
    /// be so small. `piece_starts` counts the slots before each piece of the exact layer.
    pub(crate) fn finish(
        mut self,
        piece_starts: &[u32],
        most: f64,
        allowed: f64,
    ) -> Option<(Windows, Vec<u8>)> {
        self.place_ranked();
        let mut bytes = self.gauge.knots.as_flattened().to_vec();
        bytes.extend(piece_starts.iter().flat_map(|start| start.to_le_bytes()));
        let slot_cells = self.cells_within(most, allowed - bytes.len() as f64)?;
        let mut list = std::mem::take(&mut self.places);
        self.for_entries(slot_cells, |keys, cells| {
            let listed = &mut list[keys];
            listed.iter_mut().for_each(|place| *place = self.listed(&cells, *place));
            listed.sort_unstable();
        });
        list.dedup();
        let geometry = self.geometry(list.len() as u64, slot_cells);
        geometry.write(&list, &mut bytes);
        let Self { gauge, all_fit, least, greatest, labelling, .. } = self;
        let (ruler, knots, pieces) = (gauge.ruler.clone(), gauge.knots.len(), piece_starts.len());
        let layer = Windows {
            ruler,
            all_fit,
            least,
            greatest,
            knots,
            pieces,
            slot_cells,
            geometry,
            labelling,
        };
        Some((layer, bytes))
    }

    /// What the layer lists for a key of an entry that has these `cells`.
    #[inline(always)]
    fn listed(&self, cells: &Range<u64>, place: u64) -> u64 {
        let bits = self.label_bits;
        cell_at(cells, place, bits) << bits | place & mask(bits.into())
    }

    fn geometry(&self, count: u64, slot_cells: u64) -> Geometry {
        let cells = (self.slots * slot_cells) >> fraction_bits(&self.labelling);
        Geometry::new(count, (cells << self.label_bits) - 1)
    }

    /// Gives `visit` the places of each entry's keys, and the cells of its slots.
    #[inline(always)]
    fn for_entries(&self, slot_cells: u64, mut visit: impl FnMut(Range<usize>, Range<u64>)) {
        let first_cell = |slot: u64| (slot * slot_cells) >> fraction_bits(&self.labelling);
        let (mut key, mut slot) = (0, 0);
        for count in self.counts.iter().map(|&count| count as usize) {
            let next = slot + slots_for(count, self.slot_keys) as u64;
            visit(key..key + count, first_cell(slot)..first_cell(next));
            (key, slot) = (key + count, next);
        }
    }

    /// The most cells a slot, up to `most`, whose list takes at most `allowed` bytes.
    fn cells_within(&self, most: f64, allowed: f64) -> Option<u64> {
        // All slots together must count their cells and labels in a word.
        let one = 1 << fraction_bits(&self.labelling);
        let most =
            ((most * one as f64) as u64).min((1 << (62 - self.label_bits)) / self.slots).max(one);
        // Keys that share a cell are listed once. Counting them at the most cells leaves a margin.
        let mut count = 0;
        self.for_entries(most, |keys, cells| {
            let list = self.places[keys].iter().map(|&place| self.listed(&cells, place));
            list.fold(u64::MAX, |before, listed| {
                count += u64::from(listed != before);
                listed
            });
        });
        let (mut low, mut high) = (one - 1, most);
        while low < high {
            let middle = low.midpoint(high + 1);
            let fits = self.geometry(count, middle).bytes(count) as f64 <= allowed;
            if fits { low = middle } else { high = middle - 1 }
        }
        (low >= one).then_some(low)
    }
}
