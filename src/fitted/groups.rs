//! Keys that share their leading fields, as the entries of the exact layer.

use std::ops::Range;

use super::fields::{Field, Fields, MAX_FIELDS};
use crate::bits::Cursor;
use crate::key::digits::{Digits, Excerpt};
use crate::key::list::SortedKeys;

/// What the exact layer holds of a key, where that is not all of it.
///
/// An entry is a cell, which the first `ordered` fields choose, and then the group's
/// [`labels`](super::labels).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Grouping {
    /// How many fields a group's keys share.
    pub(crate) fields: usize,
    /// At most `fields`. Only version 2 wrote 0, which gives all groups one cell.
    pub(crate) ordered: usize,
}

impl Grouping {
    /// The inner `None` is a layer of whole keys.
    pub(crate) fn read(bytes: &mut Cursor<'_>, all: &Fields) -> Option<Option<Self>> {
        let fields @ 1.. = bytes.size(all.0.len())? else { return Some(None) };
        Some(Some(Self { fields, ordered: bytes.size(fields)? }))
    }
}

/// The groups of some keys, read as the ascending list of their ordered fields. A key that lacks a
/// delimiter is a group of its own.
pub(crate) struct Groups<'a, K: ?Sized> {
    keys: &'a K,
    pub(crate) grouping: Grouping,
    /// Each group's first key, and the length of its ordered fields. One more entry ends the last.
    starts: Vec<(u32, u32)>,
    shared: &'a [u16],
    lengths: (usize, usize),
    /// How many keys first differ from the one before in each field.
    partings: [usize; MAX_FIELDS],
}

impl<'a, K: SortedKeys + ?Sized> Groups<'a, K> {
    /// `shared` is what each key has in common with the one before it. Prefixes are counted through
    /// all of `fields`, which may be more than a group has.
    pub(crate) fn new(
        keys: &'a K,
        shared: &'a [u16],
        fields: &[Field],
        grouping: Grouping,
    ) -> Self {
        const NO_END: usize = usize::MAX;
        let (mut starts, mut lengths) = (Vec::new(), (usize::MAX, 0));
        let (mut ends, mut partings) = ([NO_END; MAX_FIELDS], [0; MAX_FIELDS]);
        let ends = &mut ends[..fields.len()];
        for (index, &shared) in shared.iter().enumerate() {
            // The fields that a key shares with the one before it end in the same places.
            let Some(parting) = ends.iter().position(|&end| end > shared.into()) else { continue };
            let key = keys.key(index);
            let mut end = Some(parting.checked_sub(1).map_or(0, |before| ends[before]));
            for (field, known) in fields.iter().zip(&mut *ends).skip(parting) {
                end = end.and_then(|start| field.end(key, start));
                *known = end.unwrap_or(NO_END);
            }
            partings[parting] += 1;
            if parting < grouping.fields {
                let len = ends[grouping.ordered - 1].min(key.len());
                starts.push((index as u32, len as u32));
                lengths = (lengths.0.min(len), lengths.1.max(len));
            }
        }
        starts.push((keys.count() as u32, 0));
        starts.shrink_to_fit();
        Self { keys, grouping, starts, shared, lengths, partings }
    }

    /// How many distinct prefixes of so many fields there are.
    pub(crate) fn prefixes(&self, fields: usize) -> usize {
        self.partings[..fields].iter().sum()
    }

    /// The indexes of a group's keys.
    #[inline(always)]
    pub(crate) fn members(&self, group: usize) -> Range<usize> {
        self.starts[group].0 as usize..self.starts[group + 1].0 as usize
    }

    #[inline(always)]
    pub(crate) fn first_key(&self, group: usize) -> K::Key<'a> {
        self.keys.key(self.starts[group].0 as usize)
    }

    /// Whether a group has the ordered fields of the one before it.
    #[inline(always)]
    pub(crate) fn repeats(&self, group: usize) -> bool {
        let (start, len) = self.starts[group];
        u32::from(self.shared[start as usize]) >= len
    }

    /// The group of the key at `index`.
    pub(crate) fn of_key(&self, index: usize) -> usize {
        self.starts.partition_point(|&(start, _)| start as usize <= index) - 1
    }
}

impl<K: SortedKeys + ?Sized> SortedKeys for Groups<'_, K> {
    type Key<'b>
        = Excerpt<K::Key<'b>>
    where
        Self: 'b;

    fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    fn key(&self, index: usize) -> Self::Key<'_> {
        let (start, len) = self.starts[index];
        Excerpt::up_to(self.keys.key(start as usize), Some(len as usize))
    }

    #[inline(always)]
    fn lengths(&self) -> (usize, usize) {
        self.lengths
    }
}
