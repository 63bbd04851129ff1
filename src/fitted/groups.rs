//! Keys that share their leading fields, as the entries of the exact layer.

use super::fields::{Fields, MAX_FIELDS};
use crate::bits::Cursor;
use crate::filter::hash;
use crate::key::digits::{Digits, Excerpt};
use crate::key::list::SortedKeys;

/// The most bits of hash beside a cell, which leaves the cells of any piece room in a word.
pub(crate) const MAX_HASH_BITS: u8 = 30;

/// What the exact layer holds of a key, where that is not all of it.
///
/// An entry is a cell, which the first `ordered` fields choose, and then some bits of a hash of the
/// whole group. Those part the groups that share a cell because their names are alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Grouping {
    /// How many fields a group's keys share.
    pub(crate) fields: usize,
    /// At most `fields`. With 0, all groups have one cell, and only their hashes part them.
    pub(crate) ordered: usize,
}

impl Grouping {
    /// Where the ordered fields of `key` end, and where its group does.
    #[inline(always)]
    pub(crate) fn ends<D: Digits>(self, fields: &Fields, key: D) -> (Option<usize>, Option<usize>) {
        let Some(ordered) = fields.end(key, self.ordered) else { return (None, None) };
        (Some(ordered), fields.end_from(key, self.ordered..self.fields, ordered))
    }

    /// The inner `None` is a layer of whole keys.
    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Option<Self>> {
        let fields @ 1.. = bytes.size(MAX_FIELDS)? else { return Some(None) };
        Some(Some(Self { fields, ordered: bytes.size(fields)? }))
    }
}

/// `bits` bits of hash for the group of `key`, which ends at `end`.
#[inline(always)]
pub(crate) fn group_hash<D: Digits>(key: D, end: usize, bits: u8) -> u64 {
    if bits == 0 { 0 } else { hash::prefix(hash::salt(end as u64), key, end) >> (64 - bits) }
}

/// The groups of some keys, read as the ascending list of their ordered fields.
pub(crate) struct Groups<'a, K: ?Sized> {
    keys: &'a K,
    pub(crate) grouping: Grouping,
    /// Each group's first key, and the length of its ordered fields. One more entry ends the last.
    starts: Vec<(u32, u32)>,
    lengths: (usize, usize),
}

impl<'a, K: SortedKeys + ?Sized> Groups<'a, K> {
    pub(crate) fn new(keys: &'a K, fields: &Fields, grouping: Grouping) -> Self {
        let (mut starts, mut lengths) = (Vec::new(), (usize::MAX, 0));
        let mut open: Option<(K::Key<'a>, usize)> = None;
        for index in 0..keys.count() {
            let key = keys.key(index);
            if open.is_none_or(|(first, end)| first.shared(key, end) < end) {
                open = fields.end(key, grouping.fields).map(|end| (key, end));
                let len = fields.cut(key, grouping.ordered).len();
                starts.push((index as u32, len as u32));
                lengths = (lengths.0.min(len), lengths.1.max(len));
            }
        }
        starts.push((keys.count() as u32, 0));
        starts.shrink_to_fit();
        Self { keys, grouping, starts, lengths }
    }

    /// A key that lacks a delimiter is a group of its own, and no query asks for its hash.
    pub(crate) fn hash(&self, group: usize, fields: &Fields, bits: u8) -> u64 {
        let key = self.keys.key(self.start(group));
        fields.end(key, self.grouping.fields).map_or(0, |end| group_hash(key, end, bits))
    }

    /// The first key of a group. One past the last group, it is the count of keys.
    #[inline(always)]
    pub(crate) fn start(&self, group: usize) -> usize {
        self.starts[group].0 as usize
    }

    pub(crate) fn size(&self, group: usize) -> usize {
        self.start(group + 1) - self.start(group)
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
