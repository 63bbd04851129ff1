//! The bits after the cell in a group's entry, which tell apart the groups of one cell.
//!
//! A cell stands for the ordered fields. Some bits of their hash follow it, to part prefixes that
//! share a cell because they are alike. Each further field of the group then adds a *label*: the
//! top bits of its value's place in a gauge, and bits of a hash of the key up to its end.
//!
//! ```text
//! the group:   acme/        orders/
//!              (ordered)    (further)
//! its entry:   cell, hash   place, hash
//! ```
//!
//! So the entries under any prefix that ends with a field are neighbours, and one probe asks for
//! all of them. The places keep the order of values under one parent, which gives bounds.
//!
//! The window layer's cells can have labels too, for the fields after the one that it places.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::RangeInclusive;

use super::cells::Probe;
use super::fields::Field;
use super::gauge::Gauge;
use crate::bits::{Cursor, mask};
use crate::cpu::Cpu;
use crate::filter::{Way, hash};
use crate::key::digits::{Digits, Excerpt, pass_prefix};
use crate::key::knots::Knots;

/// The most bits beside a cell, which leaves the cells of any piece room in a word.
pub(crate) const MAX_LABEL_BITS: u8 = 30;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Labels {
    /// How many bits of the ordered fields' hash follow the cell.
    pub(crate) hash_bits: u8,
    /// One for each of the group's other fields.
    pub(crate) further: Vec<Label>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Label {
    pub(crate) field: Field,
    /// How many bits of the place, at least one, and in which gauge.
    pub(crate) order: Option<(u8, Gauge)>,
    pub(crate) hash_bits: u8,
}

/// The labels that the keys of a range can have.
pub(crate) struct LabelRange {
    pub(crate) labels: RangeInclusive<u64>,
    /// Where the group ends, if the range is within one.
    pub(crate) group_end: Option<usize>,
}

/// Where the entries of a cell lead a walk from some key.
#[derive(Clone, Copy)]
pub(crate) enum Trail {
    Unknown,
    /// No key lies ahead that starts with so many of its bytes.
    Past(usize),
    /// A bound was written.
    Bounded,
}

/// `bits` bits of hash for the first `end` bytes of `key`.
#[inline(always)]
fn prefix_hash<D: Digits>(key: D, end: usize, bits: u8) -> u64 {
    if bits == 0 { 0 } else { hash::prefix(hash::salt(end as u64), key, end) >> (64 - bits) }
}

impl Label {
    #[inline(always)]
    fn place_bits(&self) -> u8 {
        self.order.as_ref().map_or(0, |(bits, _)| *bits)
    }

    /// The place bits of the value from `start` to `end`, or to the end of a key without one.
    #[inline(always)]
    fn place<D: Digits>(&self, key: D, start: usize, end: Option<usize>) -> u64 {
        let Some((bits, gauge)) = &self.order else { return 0 };
        gauge.place(Excerpt::up_to(key, end), start) >> (64 - bits)
    }

    /// Appends to `out`, which holds the parent, the edge at which a walk along `way` comes to the
    /// values whose place bits are `place`.
    fn put_edge(&self, place: u64, way: Way, out: &mut Vec<u8>) -> Option<()> {
        let ((bits, gauge), start) = (self.order.as_ref()?, out.len());
        let edge = (place + u64::from(way == Way::Down)) << (64 - bits);
        gauge.ruler.divide(Knots(&gauge.knots).least_at(edge), way, out)?;
        round_to_group(self.field.end(&out[..], start), out)
    }
}

/// `out` divides prefixes that are cut at a field's end, and its own ends at `end`. If it goes on
/// from there, it may lie among the keys with that prefix, and is moved past them.
#[inline(always)]
pub(super) fn round_to_group(end: Option<usize>, out: &mut Vec<u8>) -> Option<()> {
    let goes_on = |&end: &usize| out.iter().skip(end).any(|&byte| byte != 0);
    let Some(end) = end.filter(goes_on) else { return Some(()) };
    out.truncate(end);
    pass_prefix(out).then_some(())
}

impl Labels {
    pub(crate) fn bits(&self) -> usize {
        let of = |label: &Label| usize::from(label.place_bits()) + usize::from(label.hash_bits);
        usize::from(self.hash_bits) + self.further.iter().map(of).sum::<usize>()
    }

    /// Without the labels at the end that have no bits.
    pub(crate) fn trimmed(mut self) -> Self {
        let is_empty = |label: &mut Label| label.order.is_none() && label.hash_bits == 0;
        while self.further.pop_if(is_empty).is_some() {}
        self
    }

    /// For a range whose ends share their ordered fields, which end at `end`. There are `bits` bits.
    #[inline(always)]
    pub(crate) fn of_range<D: Digits>(
        &self,
        (low, high): (D, D),
        mut end: usize,
        bits: u8,
    ) -> LabelRange {
        let (mut known, mut left) = (prefix_hash(low, end, self.hash_bits), bits - self.hash_bits);
        for label in &self.further {
            let (start, low_end) = (end, label.field.end(low, end));
            (known, left) = (known << label.place_bits(), left - label.place_bits());
            let first = known | label.place(low, start, low_end);
            let Some(shared_end) = low_end.filter(|&end| low.shared(high, end) == end) else {
                let last = known | label.place(high, start, label.field.end(high, start));
                let labels = first << left..=last << left | mask(left.into());
                return LabelRange { labels, group_end: None };
            };
            end = shared_end;
            known = first << label.hash_bits | prefix_hash(low, end, label.hash_bits);
            left -= label.hash_bits;
        }
        LabelRange { labels: known..=known, group_end: Some(end) }
    }

    /// Those of a stored key, which are the least of its own range. No query that reads labels can
    /// match a key that has no `end`.
    #[inline(always)]
    pub(crate) fn of_key<D: Digits>(&self, key: D, end: Option<usize>, bits: u8) -> u64 {
        match end {
            Some(end) if bits > 0 => *self.of_range((key, key), end, bits).labels.start(),
            _ => 0,
        }
    }

    /// Follows `key`, whose ordered fields end at `end`, through the entries of its `cell`, until
    /// it leaves them. If it does not, this gives the entry that its group would have, and the
    /// group's end.
    #[inline(always)]
    pub(crate) fn follow<C: Cpu, D: Digits>(
        &self,
        cpu: C,
        (cell, bits): (Probe<'_>, u8),
        (key, mut end): (D, usize),
        way: Way,
        out: &mut Vec<u8>,
    ) -> ControlFlow<Trail, (u64, usize)> {
        // The entries that agree with the key so far are `first`, with any `left` low bits.
        let mut left = bits - self.hash_bits;
        let mut first = cell.first | prefix_hash(key, end, self.hash_bits) << left;
        for label in &self.further {
            let (start, field_end) = (end, label.field.end(key, end));
            let rest = left - label.place_bits();
            let own = first | label.place(key, start, field_end) << rest;
            let next =
                Probe { first: own, last: own | mask(rest.into()), ..cell }.nearest(cpu, way);
            let Some(next) = next.filter(|next| (next ^ first) >> left == 0) else {
                return Break(Trail::Past(start));
            };
            if (next ^ own) >> rest != 0 {
                key.put(start, out);
                let edge = label.put_edge((next ^ first) >> rest, way, out);
                return Break(edge.map_or(Trail::Unknown, |()| Trail::Bounded));
            }
            // A key that stops short of a field's end names no value, and its padding may be long.
            let Some(field_end) = field_end.filter(|&end| end <= key.len()) else {
                return Break(Trail::Unknown);
            };
            (end, left) = (field_end, rest - label.hash_bits);
            first = own | prefix_hash(key, end, label.hash_bits) << left;
        }
        Continue((first, end))
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.hash_bits);
        for label in &self.further {
            out.extend([label.place_bits(), label.hash_bits]);
            label.order.iter().for_each(|(_, gauge)| gauge.write(out));
        }
    }

    /// `further` are the group's fields after the ordered ones.
    pub(crate) fn read(bytes: &mut Cursor<'_>, further: &[Field]) -> Option<Self> {
        let hash_bits = bytes.byte()?;
        let further = further.iter().map(|&field| {
            let [place_bits, hash_bits] = bytes.array()?;
            let order = if place_bits > 0 { Some((place_bits, Gauge::read(bytes)?)) } else { None };
            Some(Label { field, order, hash_bits })
        });
        Some(Self { hash_bits, further: further.collect::<Option<_>>()? })
            .filter(|labels| labels.bits() <= MAX_LABEL_BITS.into())
    }
}
