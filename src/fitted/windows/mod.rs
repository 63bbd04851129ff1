//! The window layer: where, within their groups, the keys lie.
//!
//! A group of five keys cannot pay for a piece of the exact layer. So the exact layer holds only
//! the groups, and this layer holds what follows, on one scale for all of them.
//!
//! Each entry of the exact layer owns a *slot* of cells here, in order, and a large group is
//! entered several times. Say that slots have 1,000 cells, and that times run from 0 to 50. If a
//! tenant has the third entry, its key with the time 20 is the cell 2,400.
//!
//! Groups that share an entry of the exact layer share their slots. So only a query that stays within
//! one group can be judged, and it can never miss a key of that group.

mod slots;
mod writer;

use std::ops::Range;

use super::cells::Geometry;
use super::fields::Field;
use super::gauge::read_ruler;
use super::labels::Labels;
use super::ruler::Ruler;
use crate::bits::{Cursor, mask, put_string, put_varint};
use crate::key::knots::{Knots, MAX_STRETCHES};
pub(crate) use slots::Slots;
pub(crate) use writer::WindowsWriter;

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
    /// See [`fraction_bits`].
    slot_cells: u64,
    geometry: Geometry,
    pub(crate) labelling: Option<Labelling>,
}

/// Where several fields follow the group, only the first chooses the cell. [`Labels`] follow that,
/// as they do in the exact layer.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Labelling {
    pub(crate) field: Field,
    pub(crate) labels: Labels,
}

impl Labelling {
    /// How many fields it reads.
    pub(crate) fn fields(&self) -> usize {
        1 + self.labels.further.len()
    }

    pub(crate) fn write(labelling: Option<&Self>, out: &mut Vec<u8>) {
        out.push(labelling.map_or(0, Self::fields) as u8);
        labelling.iter().for_each(|labelling| labelling.labels.write(out));
    }

    /// `fields` are those after the group. The inner `None` is a layer without labels.
    pub(crate) fn read(bytes: &mut Cursor<'_>, fields: &[Field]) -> Option<Option<Self>> {
        let Some((&field, further)) = fields[..bytes.size(fields.len())?].split_first() else {
            return Some(None);
        };
        Some(Some(Self { field, labels: Labels::read(bytes, further)? }))
    }
}

/// How many low bits of a slot's count of cells are a fraction. With labels, a slot may have so few
/// that one more would take a bit a key.
#[inline(always)]
fn fraction_bits(labelling: &Option<Labelling>) -> u8 {
    if labelling.is_some() { 4 } else { 0 }
}

/// The one of `cells` that holds `place`. Its low `label_bits` do not count, so that the writer can
/// keep a label there.
#[inline(always)]
fn cell_at(cells: &Range<u64>, place: u64, label_bits: u8) -> u64 {
    let place = place & !mask(label_bits.into());
    cells.start + ((u128::from(place) * u128::from(cells.end - cells.start)) >> 64) as u64
}

/// How many slots an entry of `keys` keys gets. Even one whose keys lack a delimiter gets one.
#[inline(always)]
pub(crate) fn slots_for(keys: usize, slot_keys: usize) -> usize {
    if keys <= slot_keys { 1 } else { keys.div_ceil(slot_keys) }
}

impl Windows {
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
        let fraction = fraction_bits(&self.labelling);
        let cell =
            |place: u64| place.wrapping_add(first.into()).wrapping_mul(self.slot_cells) >> fraction;
        let cells = cell(places.start)..cell(places.end);
        (!cells.is_empty()).then_some(Slots { layer: self, knots, bytes: bytes.0, cells })
    }

    /// All but its [`labelling`](Self::labelling), which version 2 does not have.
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
        Some(Self {
            all_fit: all_fit != 0,
            ruler: read_ruler(bytes)?,
            least: bytes.varint()?,
            greatest: bytes.varint()?,
            knots: bytes.size(MAX_STRETCHES + 1)?,
            pieces,
            labelling: None,
            slot_cells: bytes.varint()?,
            geometry: Geometry { low_bits, count_bits, buckets: bytes.varint()?.try_into().ok()? }
                .checked()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;
    use crate::cpu::Portable;
    use crate::filter::Way;
    use crate::fitted::gauge::Gauge;
    use crate::key::digits::Digits;

    #[test]
    fn with_a_cell_for_every_value_it_answers_as_a_set_does() {
        let mut rng = SmallRng::seed_from_u64(7);
        let mut draw = || [rng.random_range(0..40u8) >> rng.random_range(0..4), rng.random()];
        let set: BTreeSet<[u8; 2]> = (0..500).map(|_| draw()).chain([[0, 0], [0, 255]]).collect();
        let values: Vec<&[u8]> = set.iter().map(|key| &key[1..]).collect();
        let knots = [0u64, 255].map(u64::to_le_bytes).to_vec();
        let gauge = Gauge { knots, ..Gauge::new(&values, values.len()) };
        let (mut writer, mut firsts) = (WindowsWriter::new(&gauge, None, 8, (0, 0)), vec![0]);
        for group in 0..40 {
            set.range([group, 0]..=[group, 255]).for_each(|key| writer.add(&key[..], 1));
            firsts.push(firsts[usize::from(group)] + writer.close_entry() as u64);
        }
        let (layer, bytes) = writer.finish(&[0], 1024.0, f64::INFINITY).unwrap();

        for &[group, _] in &set {
            let places = firsts[usize::from(group)]..firsts[usize::from(group) + 1];
            let slots = layer.slots(&bytes, 0, places).unwrap();
            let low = [group, draw()[1]];
            let high = [group, low[1].saturating_add(9)];
            assert_eq!(
                slots.may_hold(Portable, &low[..], &high[..], 1),
                set.range(low..=high).next().is_some()
            );
            let mut bound = Vec::new();
            if slots.ahead(Portable, (&low[..], 1), 0, Way::Up, &mut bound).is_none() {
                bound = low.to_vec();
            }
            let next = set.range(low..=[group, 255]).next().copied().unwrap_or([group + 1, 0]);
            assert_eq!((&bound[..]).word_at(0), (&next[..]).word_at(0));
        }
    }
}
