//! The window layer: where, within their groups, the keys lie.
//!
//! A group of five keys cannot pay for a piece of the exact layer. So the exact layer holds only
//! the groups, and this layer holds the field that follows, on one scale for all of them.
//!
//! Each entry of the exact layer owns a *slot* of cells here, in order, and a large group is
//! entered several times. Say that slots have 1,000 cells, and that times run from 0 to 50. If a
//! tenant has the third entry, its key with the time 20 is the cell 2,400.
//!
//! Groups that share an entry of the exact layer share their slots. So only a query that stays within
//! one group can be judged, and it can never miss a key of that group.

use std::ops::Range;

use super::cells::{Geometry, Probe};
use super::exact::Written;
use super::fields::Fields;
use super::groups::Groups;
use super::ruler::Ruler;
use super::shape::Rank;
use super::survey::{Survey, spread};
use crate::bits::{Cursor, divide_up, put_string, put_varint};
use crate::cpu::Cpu;
use crate::filter::{Ahead, Way};
use crate::key::digits::{Digits, Excerpt, pass_prefix};
use crate::key::knots::{self, Knots, MAX_STRETCHES};
use crate::key::list::SortedKeys;

/// How many bytes of a key, from the field's start, can count: a limit on the shape's size.
const MAX_COLUMNS: usize = 64;

/// With this many sampled keys to a stretch, the knots waste a seventh of the cells.
const SAMPLES_PER_KNOT: usize = 8;

/// How the bytes after a group become a place: by their rank in a shape, and then by knots.
/// Both keep the order of any bytes at all, so a sample of the keys can choose them.
pub(crate) struct Gauge {
    ruler: Ruler,
    knots: Vec<[u8; 8]>,
}

impl Gauge {
    /// For groups of `fields` fields.
    pub(crate) fn new<K: SortedKeys + ?Sized>(keys: &K, all: &Fields, fields: usize) -> Self {
        let wanted = (keys.count() / 64).clamp(64, SAMPLES_PER_KNOT * MAX_STRETCHES);
        let rest =
            |index| all.end(keys.key(index), fields).map(|end| Excerpt::from(keys.key(index), end));
        let sample: Vec<_> = spread(0, keys.count(), wanted).filter_map(rest).collect();
        let max_len = sample.iter().map(|rest| rest.len()).max().unwrap_or(0).min(MAX_COLUMNS);
        let survey = Survey {
            start: 0,
            varying: 0,
            max_len,
            longest_literal: MAX_COLUMNS,
            resolved_bits: 0.0,
            spans: true,
        };
        let steps = sample
            .first()
            .map_or(Vec::new(), |&first| survey.shape(first, sample.iter().copied()).steps);
        let ruler = Ruler::new(steps);
        let ranks = sample.iter().map(|&rest| ruler.rank(rest, 0).below).collect();
        Self { knots: knots::choose(ranks, keys.count()), ruler }
    }

    /// The place, from 0 to 1, of a key whose group ends at `end`.
    pub(crate) fn share<D: Digits>(&self, key: D, end: usize) -> f64 {
        Knots(&self.knots).place(self.ruler.rank(key, end).below) as f64 / u64::MAX as f64
    }

    pub(crate) fn bytes(&self) -> usize {
        self.ruler.steps().len() + 8 * self.knots.len()
    }
}

/// Its bytes are the knots, the first slot of each piece of the exact layer, and the cells.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Windows {
    ruler: Ruler,
    /// Every key starts, after its group, with a string of the shape.
    all_fit: bool,
    /// The least and the greatest rank of any key.
    least: u64,
    greatest: u64,
    knots: usize,
    pieces: usize,
    slot_cells: u64,
    geometry: Geometry,
}

/// The slots of one group, ready to be asked.
pub(crate) struct Slots<'a> {
    layer: &'a Windows,
    knots: Knots<'a>,
    bytes: &'a [u8],
    cells: Range<u64>,
}

/// How many slots the groups that share an entry get, at `slot_keys` keys to a slot.
pub(crate) fn slots_for<K: SortedKeys + ?Sized>(
    groups: &Groups<'_, K>,
    sharing: &[u32],
    slot_keys: usize,
) -> usize {
    sharing.iter().map(|&group| groups.size(group as usize)).sum::<usize>().div_ceil(slot_keys)
}

#[inline(always)]
fn cell_at(cells: &Range<u64>, place: u64) -> u64 {
    cells.start + ((u128::from(place) * u128::from(cells.end - cells.start)) >> 64) as u64
}

impl Windows {
    /// Returns the layer and its bytes. `exact` was written from `groups`, with [`slots_for`].
    pub(crate) fn build<K: SortedKeys + ?Sized>(
        (keys, groups): (&K, &Groups<'_, K>),
        (fields, gauge): (&Fields, &Gauge),
        exact: &Written,
        (slot_keys, slot_cells): (usize, u64),
    ) -> (Self, Vec<u8>) {
        let (mut all_fit, mut least, mut greatest) = (true, u64::MAX, 0);
        let (mut cells, mut next) = (Vec::with_capacity(keys.count()), 0);
        let mut waiting = &exact.groups[..];
        for &count in &exact.sharing {
            let sharing;
            (sharing, waiting) = waiting.split_at(count as usize);
            let ours = next..next + slots_for(groups, sharing, slot_keys) as u64 * slot_cells;
            let before = cells.len();
            let members = sharing
                .iter()
                .flat_map(|&group| groups.start(group as usize)..groups.start(group as usize + 1));
            for key in members.map(|index| keys.key(index)) {
                // No query that is judged here can match a key that lacks a delimiter.
                let Some(end) = fields.end(key, groups.grouping.fields) else { continue };
                let Rank { below, fits, .. } = gauge.ruler.rank(key, end);
                (all_fit, least, greatest) =
                    (all_fit && fits, least.min(below), greatest.max(below));
                cells.push(cell_at(&ours, Knots(&gauge.knots).place(below)));
            }
            cells[before..].sort_unstable();
            next = ours.end;
        }
        cells.dedup();
        let geometry = Geometry::new(cells.len() as u64, next - 1);
        let mut bytes = gauge.knots.as_flattened().to_vec();
        let pieces = exact.piece_starts.len() - 1;
        bytes.extend(exact.piece_starts[..pieces].iter().flat_map(|start| start.to_le_bytes()));
        geometry.write(&cells, &mut bytes);
        let (ruler, knots) = (gauge.ruler.clone(), gauge.knots.len());
        (Self { ruler, all_fit, least, greatest, knots, pieces, slot_cells, geometry }, bytes)
    }

    /// About how many cells it holds.
    pub(crate) fn cells(&self, bytes: usize) -> usize {
        8 * bytes / (usize::from(self.geometry.low_bits) + 2)
    }

    /// The slots of the entries at `places` in a piece of the exact layer.
    #[inline(always)]
    pub(crate) fn slots<'a>(
        &'a self,
        bytes: &'a [u8],
        piece: usize,
        places: Range<u64>,
    ) -> Option<Slots<'a>> {
        let mut bytes = Cursor(bytes);
        let knots = Knots(bytes.take(8 * self.knots)?.as_chunks().0);
        let first = u32::from_le_bytes(*bytes.take(4 * self.pieces)?.as_chunks().0.get(piece)?);
        let cell = |place: u64| place.wrapping_add(first.into()).wrapping_mul(self.slot_cells);
        let cells = cell(places.start)..cell(places.end);
        (!cells.is_empty()).then_some(Slots { layer: self, knots, bytes: bytes.0, cells })
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let Geometry { low_bits, count_bits, buckets } = self.geometry;
        out.extend([self.all_fit.into(), low_bits, count_bits]);
        put_string(out, self.ruler.steps());
        for number in
            [self.least, self.greatest, self.knots as u64, self.slot_cells, buckets.into()]
        {
            put_varint(out, number);
        }
    }

    /// `pieces` is the count of the exact layer's.
    pub(crate) fn read(bytes: &mut Cursor<'_>, pieces: usize) -> Option<Self> {
        let [all_fit, low_bits, count_bits] = bytes.array()?;
        let steps = bytes.string().filter(|steps| steps.len() <= 3 * MAX_COLUMNS)?;
        Some(Self {
            all_fit: all_fit != 0,
            ruler: Ruler::new(steps.to_vec()),
            least: bytes.varint()?,
            greatest: bytes.varint()?,
            knots: bytes.size(MAX_STRETCHES + 1)?,
            pieces,
            slot_cells: bytes.varint()?,
            geometry: Geometry { low_bits, count_bits, buckets: bytes.varint()?.try_into().ok()? }
                .checked()?,
        })
    }
}

impl Slots<'_> {
    #[inline(always)]
    fn probe(&self, first: u64, last: u64) -> Probe<'_> {
        Probe { geometry: self.layer.geometry, bytes: self.bytes, first, last }
    }

    /// Starts loading the bank of its first cell.
    #[cfg(feature = "plugin")]
    #[inline(always)]
    pub(crate) fn prefetch(&self) {
        let probe = self.probe(self.cells.start, self.cells.start);
        if !probe.is_past_the_end() {
            probe.open();
        }
    }

    /// Whether `low..=high` may hold a key. Both ends are in the group, which ends at `end`.
    #[inline(always)]
    pub(crate) fn may_hold<C: Cpu, D: Digits>(&self, cpu: C, low: D, high: D, end: usize) -> bool {
        let Windows { ruler, all_fit, least, greatest, .. } = self.layer;
        let (first, last) = (ruler.rank(low, end), ruler.rank(high, end));
        if first.below > *greatest
            || last.below < *least
            || *all_fit && first.below == last.through()
        {
            return false;
        }
        let (first, last) = self.knots.places(first.below, last.below);
        let probe = self.probe(cell_at(&self.cells, first), cell_at(&self.cells, last));
        !probe.is_past_the_end() && probe.test(cpu, probe.open())
    }

    /// Bounds what lies ahead of `key`, whose group ends at `end`, within that group. `None` if no
    /// bound would make headway.
    #[inline(always)]
    pub(crate) fn ahead<C: Cpu, D: Digits>(
        &self,
        cpu: C,
        key: D,
        end: usize,
        way: Way,
        out: &mut Vec<u8>,
    ) -> Option<Ahead> {
        let Windows { ruler, least, greatest, .. } = self.layer;
        let own = ruler.rank(key, end).below;
        let beyond = if way == Way::Up { own > *greatest } else { own < *least };
        let first = cell_at(&self.cells, self.knots.place(own));
        let cell = self.probe(first, first).nearest(cpu, way);
        key.put(end, out);
        let Some(cell) = cell.filter(|cell| !beyond && self.cells.contains(cell)) else {
            return (way == Way::Down || pass_prefix(out)).then_some(Ahead::Bounded);
        };
        let edge = u128::from(cell - self.cells.start) + u128::from(way == Way::Down);
        let place = divide_up(edge << 64, self.cells.end - self.cells.start);
        let first = u64::try_from(place).map_or(u64::MAX, |place| self.knots.least_at(place));
        let rank =
            if way == Way::Up { first.max(*least) } else { first.min(greatest.saturating_add(1)) };
        if (rank > own) != (way == Way::Up) {
            return None;
        }
        ruler.divide(rank, way, out).map(|()| Ahead::Bounded)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::super::exact::{Draft, Grouped, Route};
    use super::super::fields::{Delimiter, Field};
    use super::super::groups::Grouping;
    use super::*;
    use crate::cpu::Portable;
    use crate::key::list::ByteList;

    #[test]
    fn with_a_cell_for_every_value_it_answers_as_a_set_does() {
        let mut rng = SmallRng::seed_from_u64(7);
        let mut draw = || [rng.random_range(0..40u8) >> rng.random_range(0..4), rng.random()];
        let set: BTreeSet<[u8; 2]> = (0..500).map(|_| draw()).chain([[0, 0], [0, 255]]).collect();
        let mut keys = ByteList::default();
        set.iter().for_each(|key| _ = keys.push(key).unwrap());
        let fields = Fields(vec![Field { fixed: 1, delimiter: Delimiter::None }]);
        let groups = Groups::new(&keys, &fields, Grouping { fields: 1, ordered: 1 });
        let draft = Draft::new(&groups, 1e4);
        let repeats = |sharing: &[u32]| slots_for(&groups, sharing, 8);
        let exact = draft.write(
            &groups,
            f64::INFINITY,
            Some(&Grouped { hash_bits: 0, hash: &|_| 0, repeats: &repeats }),
        );
        let knots = [0u64, 255].map(u64::to_le_bytes).to_vec();
        let gauge = Gauge { knots, ..Gauge::new(&keys, &fields, 1) };
        let (layer, bytes) = Windows::build((&keys, &groups), (&fields, &gauge), &exact, (8, 1024));

        for &[group, _] in &set {
            let Route::Cells { piece, probe, .. } =
                draft.exact.route(&exact.bytes, &[group][..], &[group][..])
            else {
                panic!("group {group} was lost");
            };
            let slots = layer.slots(&bytes, piece, probe.places(Portable)).unwrap();
            let low = [group, draw()[1]];
            let high = [group, low[1].saturating_add(9)];
            assert_eq!(
                slots.may_hold(Portable, &low[..], &high[..], 1),
                set.range(low..=high).next().is_some()
            );
            let mut bound = Vec::new();
            if slots.ahead(Portable, &low[..], 1, Way::Up, &mut bound).is_none() {
                bound = low.to_vec();
            }
            let next = set.range(low..=[group, 255]).next().copied().unwrap_or([group + 1, 0]);
            assert_eq!((&bound[..]).word_at(0), (&next[..]).word_at(0));
        }
    }
}
