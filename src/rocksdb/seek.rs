//! Deciding where a file stands after a seek, without reading it.
//!
//! A file that has keys ahead, but none right at the target, stands on a *placeholder*: a made-up
//! key between the target and its next true one. A file that has none within the limit is *empty*
//! in a forward seek, as RocksDB's own iterator is. In a backward seek that one would stand on a
//! key past the limit, and so the file *rests* on a placeholder just past it. Otherwise the merge
//! would wander over whatever else lies out there.
//!
//! An empty file is *out of bound* if it has a key past the limit, or past the prefix at whose end the
//! scan stops. Its level then need not go on to the next file.
//!
//! Under a level's iterator, a placeholder must also have a key of its own file beyond it: that
//! iterator does not expect one file's entries to come between those of the next.
//!
//! A placeholder is a function of the seek that asked for it and of the filter alone.

use std::ops::Bound;

use super::bridge::ffi::Verdict;
use crate::filter::{Ahead, Way};
use crate::format::block::Block;
use crate::key::digits::Edge;

/// A placeholder that a prefix extractor will see is as long as the shortest key, up to this, since
/// the extractor may count on that.
const MOST_PADDING: usize = 512;

/// Only so many bytes of a target or a limit are put to the filter, which bounds the time of an answer.
const MOST_READ: usize = 4096;

/// Appended to a string, it gives one above nearly every key with that start.
const HIGH_TAIL: [u8; 8] = [0xff; 8];

/// It ends each placeholder that a backward scan may step over, so that none happens to be a
/// string of the user's. At the very start of a range tombstone, RocksDB would take a placeholder to be deleted
/// going forward and not going back. The bytes are arbitrary, but for a low first one.
const TAG: [u8; 8] = [0x00, 0xb1, 0x6d, 0x3c, 0xe9, 0x52, 0x87, 0xa4];

#[derive(Clone, Copy)]
pub(super) struct Seek<'a> {
    pub(super) target: Bound<&'a [u8]>,
    pub(super) limit: Bound<&'a [u8]>,
    /// In byte order.
    pub(super) way: Way,
    /// Against the comparator's order.
    pub(super) is_backward: bool,
    pub(super) is_in_level: bool,
    /// A placeholder may stand within the limit.
    pub(super) may_defer: bool,
    /// One may stand past it.
    pub(super) may_rest: bool,
    pub(super) prefix: Option<Prefix<'a>>,
    /// Whether the range from the target to the limit is empty, if that is known already.
    pub(super) is_empty: Option<bool>,
    pub(super) partition: Option<Partition>,
}

/// The start of the target, with which a placeholder must start too.
#[derive(Clone, Copy)]
pub(super) struct Prefix<'a> {
    pub(super) bytes: &'a [u8],
    /// The scan stops at the first key without it.
    pub(super) ends_scan: bool,
}

/// The block is one partition of its file's filter.
#[derive(Clone, Copy)]
pub(super) struct Partition {
    /// The file has a prefix extractor, and so the block may hold prefixes of its neighbours' keys.
    pub(super) has_stray_prefixes: bool,
    /// It is the limit's partition. The target's has nothing in range, and has this number if any.
    pub(super) after: Option<Option<u64>>,
}

fn key(bound: Bound<&[u8]>) -> Option<&[u8]> {
    match bound {
        Bound::Included(key) | Bound::Excluded(key) => Some(key),
        Bound::Unbounded => None,
    }
}

#[inline(always)]
fn is_long(bound: Bound<&[u8]>) -> bool {
    key(bound).is_some_and(|key| key.len() > MOST_READ)
}

#[inline(always)]
pub(super) fn start_of(key: &[u8]) -> &[u8] {
    &key[..key.len().min(MOST_READ)]
}

impl Way {
    fn reversed(self) -> Self {
        if self == Self::Up { Self::Down } else { Self::Up }
    }

    /// Whether a walk comes to `first` before `second`.
    fn meets(self, first: &[u8], second: &[u8]) -> bool {
        if self == Self::Up { first < second } else { first > second }
    }
}

/// Makes `key` a string just below it. False if it is empty.
fn step_down(key: &mut Vec<u8>) -> bool {
    let Some(last) = key.pop() else { return false };
    if last > 0 {
        key.push(last - 1);
        key.extend_from_slice(&HIGH_TAIL);
    }
    true
}

/// Makes `bound` the greatest string below it that keys of these `lengths` could be, if that is short.
///
/// A downward bound is often the start of a group that the file lacks. With the tag after it, it would
/// sort above other files' rows of that group, and so be reached first.
fn step_below(bound: &mut Vec<u8>, (min_len, max_len): (usize, usize)) {
    let Some(last) = bound.iter().rposition(|&byte| byte != 0) else { return };
    // A shorter key could be the bound without some of its last zeros.
    if max_len <= MOST_PADDING && (last + 1 == bound.len() || bound.len() <= min_len) {
        bound.truncate(last + 1);
        bound[last] -= 1;
        bound.resize(max_len.max(last + 1), 0xff);
    }
}

impl<'a> Seek<'a> {
    /// The low and the high end of the range.
    #[inline(always)]
    pub(super) fn range(&self) -> (Bound<&'a [u8]>, Bound<&'a [u8]>) {
        if self.way == Way::Up { (self.target, self.limit) } else { (self.limit, self.target) }
    }

    #[inline(always)]
    fn is_past_target(&self, string: &[u8]) -> bool {
        key(self.target).is_none_or(|target| self.way.meets(target, string))
    }

    #[inline(always)]
    fn is_past_limit(&self, key: &[u8]) -> bool {
        match self.limit {
            Bound::Included(limit) => self.way.meets(limit, key),
            Bound::Excluded(limit) => !self.way.meets(key, limit),
            Bound::Unbounded => false,
        }
    }

    /// The seek's prefix, if it has one and `key` does not start with it.
    #[inline(always)]
    fn prefix_left_by(&self, key: &[u8]) -> Option<Prefix<'a>> {
        self.prefix.filter(|prefix| !key.starts_with(prefix.bytes))
    }
}

impl Block<'_> {
    /// A placeholder replaces the contents of `out`.
    #[inline(always)]
    pub(super) fn seek(&self, seek: Seek<'_>, out: &mut Vec<u8>) -> Verdict {
        if !self.whole_keys {
            return Verdict::NoWholeKeys;
        }
        // Version 1 took a partition's last key for its greatest.
        let is_reversed = (seek.way == Way::Up) == seek.is_backward;
        if seek.partition.is_some() && self.number.is_none() && is_reversed {
            return Verdict::NoBound;
        }
        let is_empty = match seek.is_empty {
            Some(is_empty) => is_empty,
            None => seek.limit != Bound::Unbounded && !self.may_hold(seek.range()),
        };
        match (is_empty, seek.partition.and_then(|partition| partition.after)) {
            (true, _) if !self.speaks_for_file(seek) => Verdict::RunsOn,
            (true, _) => self.empty(seek, out),
            (false, None) if seek.may_defer => self.defer(seek, out),
            (false, None) if seek.limit == Bound::Unbounded => Verdict::NoBound,
            (false, _) => Verdict::Maybe,
        }
    }

    #[inline(never)]
    fn may_hold(&self, (low, high): (Bound<&[u8]>, Bound<&[u8]>)) -> bool {
        let structure = &self.body.structure;
        let query = match is_long(low) || is_long(high) {
            false => structure.range_query(low, high),
            true if key(high).is_some_and(|high| key(low).map(start_of) > Some(start_of(high))) => {
                return false;
            }
            true => match (self.edge(low, Way::Up), self.edge(high, Way::Down)) {
                (Some(low), Some(high)) => structure.span_query((low, high)),
                _ => return true,
            },
        };
        structure.answer(self.memory, query)
    }

    /// Where a walk from `bound` starts. A long one is cut short, so that the walk starts earlier.
    #[inline(always)]
    fn edge<'k>(&self, bound: Bound<&'k [u8]>, way: Way) -> Option<Edge<'k>> {
        let (low, high) = match (key(bound).filter(|_| is_long(bound)), way) {
            (Some(long), _) => Edge::of_prefix(start_of(long)),
            (None, Way::Up) => Edge::of_range(bound, Bound::Unbounded, 0)?,
            (None, Way::Down) => {
                Edge::of_range(Bound::Unbounded, bound, self.body.structure.min_len())?
            }
        };
        Some(if way == Way::Up { low } else { high })
    }

    /// Whether all of the file's keys in range would be in this block, or in the target's.
    fn speaks_for_file(&self, seek: Seek<'_>) -> bool {
        let Some(Partition { after, .. }) = seek.partition else { return true };
        let spans = |end: Bound<&[u8]>, way: Way| {
            key(end).zip(self.end(way)).is_some_and(|(key, own)| !way.meets(own, key))
        };
        match after {
            None => spans(seek.limit, seek.way) || self.is_last_of_walk(seek),
            Some(other) => {
                let is_next =
                    self.number.zip(other).is_some_and(|(own, other)| own.abs_diff(other) <= 1);
                is_next || spans(seek.target, seek.way.reversed())
            }
        }
    }

    /// Whether the seek can come to no other block of the file after this one.
    #[inline(always)]
    fn is_last_of_walk(&self, seek: Seek<'_>) -> bool {
        seek.partition.is_none() || seek.is_backward && self.number == Some(0)
    }

    /// A string that a walk comes to no later than to the last of the block's keys.
    fn end(&self, way: Way) -> Option<&[u8]> {
        if way == Way::Up { self.high } else { self.low }
    }

    /// Whether the block is known to have a key at `key` or further along `way`. Version 1 has to
    /// ask its layers, whose bounds are all beside true keys.
    #[inline(always)]
    fn reaches(&self, seek: Seek<'_>, key: &[u8], way: Way) -> bool {
        match self.end(way) {
            Some(own) => !way.meets(own, key),
            None => self.bounds_are_beside_keys(seek) && self.ahead_of(key, way) == Ahead::Bounded,
        }
    }

    #[inline(always)]
    fn bounds_are_beside_keys(&self, seek: Seek<'_>) -> bool {
        self.number.is_none()
            && seek.partition.is_none_or(|partition| !partition.has_stray_prefixes)
    }

    fn ahead_of(&self, key: &[u8], way: Way) -> Ahead {
        let Some(start) = self.edge(Bound::Included(key), way) else { return Ahead::Unknown };
        match self.body.structure.ahead(self.memory, start, way, &mut Vec::new()) {
            // The key that it has found may lie between the start and the whole of `key`.
            Ahead::Bounded if key.len() > MOST_READ => Ahead::Unknown,
            found => found,
        }
    }

    /// The verdict on a file that has no key in range.
    fn empty(&self, seek: Seek<'_>, out: &mut Vec<u8>) -> Verdict {
        let Some(limit) = key(seek.limit) else { return Verdict::Empty };
        if seek.is_backward {
            self.rest(seek, limit, out)
        } else if seek.is_in_level && self.reaches(seek, limit, seek.way) {
            Verdict::OutOfBound
        } else {
            Verdict::Empty
        }
    }

    /// The verdict on a file that has no key in the range of a backward seek.
    fn rest(&self, seek: Seek<'_>, limit: &[u8], out: &mut Vec<u8>) -> Verdict {
        let way = seek.way;
        out.clear();
        out.extend_from_slice(
            key(seek.target).filter(|target| way.meets(limit, target)).unwrap_or(limit),
        );
        if way == Way::Up {
            out.push(0);
        } else if !step_down(out) {
            return Verdict::Empty;
        }
        if !seek.is_in_level {
            return self.place(seek, out);
        }
        let has_earlier_partition = seek.partition.is_some() && self.number > Some(0);
        if has_earlier_partition || self.reaches(seek, out, way) {
            // With no target, the level has come here from the next file, whose range tombstones
            // may start before the placeholder.
            let has_target = seek.target != Bound::Unbounded;
            return if has_target { self.place(seek, out) } else { Verdict::Maybe };
        }
        // The level goes on past an empty file to the one before, however far away that is. So a
        // file is empty only where RocksDB's own iterator would certainly find nothing.
        let is_whole = seek.partition.is_none() || self.number.is_some();
        if is_whole && self.ahead_of(out, way) == Ahead::Nothing {
            Verdict::Empty
        } else {
            Verdict::Maybe
        }
    }

    /// The verdict on a file that may have a key in range.
    #[inline(always)]
    fn defer(&self, seek: Seek<'_>, out: &mut Vec<u8>) -> Verdict {
        let (structure, way) = (&self.body.structure, seek.way);
        let Some(start) = self.edge(seek.target, way) else { return Verdict::Maybe };
        match structure.ahead(self.memory, start, way, out) {
            Ahead::Bounded => {}
            Ahead::Nothing if self.is_last_of_walk(seek) => return Verdict::Empty,
            Ahead::Nothing => return Verdict::PartitionEdge,
            Ahead::Unknown if seek.limit == Bound::Unbounded && !structure.gives_bounds() => {
                return Verdict::NoBound;
            }
            Ahead::Unknown => return Verdict::Maybe,
        }
        if way == Way::Down && seek.is_backward {
            step_below(out, structure.lengths());
        }
        let is_past_limit = seek.is_past_limit(out);
        let ends_scan = seek.prefix_left_by(out).is_some_and(|prefix| prefix.ends_scan);
        // Going up, a key may lie right on the bound, and a placeholder sorts before its versions.
        // That will do for a forward scan alone. Going down, the bound may be the target itself.
        if way == Way::Up && seek.is_backward {
            out.truncate(out.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
            if !step_down(out) {
                return Verdict::Maybe;
            }
        }
        // `ahead` gives an upward bound only if it lies strictly above its start.
        let is_as_found = way == Way::Up && !seek.is_backward && !is_long(seek.target);
        if !is_as_found && !seek.is_past_target(out) {
            return Verdict::Maybe;
        }

        let needs_key_ahead = seek.is_in_level || seek.partition.is_some();
        if needs_key_ahead && !self.bounds_are_beside_keys(seek) && !self.reaches(seek, out, way) {
            return if seek.partition.is_some() { Verdict::PartitionEdge } else { Verdict::Maybe };
        }
        if is_past_limit {
            self.empty(seek, out)
        } else if ends_scan && !seek.is_backward {
            Verdict::OutOfBound
        } else if !seek.is_backward && seek.prefix.is_none() {
            Verdict::Deferred
        } else {
            self.place(seek, out)
        }
    }

    /// Makes a placeholder of `out`, up to which the file has no key in range, if one may stand.
    fn place(&self, seek: Seek<'_>, out: &mut Vec<u8>) -> Verdict {
        let way = seek.way;
        if let Some(prefix) = seek.prefix_left_by(out) {
            // It comes back to the far edge of the prefix.
            out.clear();
            out.extend_from_slice(prefix.bytes);
            if way == Way::Up {
                out.extend_from_slice(&HIGH_TAIL);
            }
        }
        if seek.prefix.is_some() {
            out.resize(out.len().max(self.body.structure.min_len().min(MOST_PADDING)), 0);
        }
        let is_resting = seek.is_backward && seek.is_past_limit(out);
        if seek.is_backward && !is_resting {
            // Where the target goes on from here with zeros, the tag alone would sort above it.
            let rest = key(seek.target).and_then(|target| target.strip_prefix(&out[..]));
            let zeros = rest.unwrap_or_default().iter().take_while(|&&byte| byte == 0).count();
            out.resize(out.len() + zeros, 0);
            out.extend_from_slice(&TAG);
        }
        if !seek.is_past_target(out) {
            return Verdict::Maybe;
        }
        if is_resting {
            return if seek.may_rest { Verdict::Resting } else { Verdict::Maybe };
        }
        // A backward scan may seek forward to a placeholder, and the level must then pick this file.
        let is_lost =
            seek.is_in_level && seek.is_backward && !self.reaches(seek, out, way.reversed());
        if seek.may_defer && !is_lost { Verdict::Deferred } else { Verdict::Maybe }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::super::builder::BlockBuilder;
    use super::*;

    /// Half of the keys differ from their neighbours only past the bytes that are read.
    #[test]
    fn a_long_target_is_judged_by_its_start() {
        let key = |row: u64| {
            let start = crate::filter::hash::mix(row / 2).to_be_bytes();
            [&start[..], &[b'x'; MOST_READ], &row.to_be_bytes()].concat()
        };
        let keys: BTreeSet<Vec<u8>> = (0..600).map(|row| key(2 * row - row % 2)).collect();
        let mut builder =
            BlockBuilder::new(Default::default(), Default::default(), Default::default());
        keys.iter().for_each(|key| builder.add_key(key));
        let (bytes, mut spared) = (builder.finish().block, 0);
        let (block, mut out) = (Block::read(&bytes).unwrap(), Vec::new());
        for (target, way) in (0..2_400).map(key).zip([Way::Up, Way::Up, Way::Down].repeat(800)) {
            let range = (Bound::Included(&target[..]), Bound::Included(&target[..]));
            assert!(block.may_hold(range) || !keys.contains(&target));
            let seek = Seek {
                target: range.0,
                limit: Bound::Unbounded,
                way,
                is_backward: way == Way::Down,
                is_in_level: false,
                may_defer: true,
                may_rest: true,
                prefix: None,
                is_empty: None,
                partition: None,
            };
            if block.seek(seek, &mut out) == Verdict::Deferred {
                let is_passed = |key: &Vec<u8>| !way.meets(key, &target) && way.meets(key, &out);
                assert!(way.meets(&target, &out) && !keys.iter().any(is_passed));
                spared += usize::from(!block.may_hold(range));
            }
        }
        assert!(spared > 1_000, "{spared}");
    }

    #[test]
    fn every_verdict_is_true_of_the_keys() {
        let (mut rng, mut seen) = (SmallRng::seed_from_u64(8), Vec::new());
        for round in 0..60 {
            let mut draw = || {
                let mut key =
                    format!("{}/{:03}", rng.random_range(0..300) * round, rng.random_range(0..999))
                        .into_bytes();
                key.truncate(key.len() - usize::from(rng.random_ratio(1, 20)));
                key
            };
            let keys: BTreeSet<Vec<u8>> = (0..1 + 20 * round).map(|_| draw()).collect();
            let mut builder =
                BlockBuilder::new(Default::default(), Default::default(), Default::default());
            keys.iter().for_each(|key| builder.add_key(key));
            let bytes = builder.finish().block;
            let (block, mut out) = (Block::read(&bytes).unwrap(), Vec::new());
            for case in 0..1280 {
                let (target, mut limit) = (draw(), draw());
                if case & 16 != 0 {
                    limit = [&target[..target.len() - 1], &limit[limit.len() - 1..]].concat();
                }
                let (way, is_backward) = ([Way::Up, Way::Down][case & 1], case & 2 != 0);
                let bounded = if is_backward {
                    Bound::Included(&limit[..])
                } else {
                    Bound::Excluded(&limit[..])
                };
                let (is_in_level, limited) =
                    (case & 4 != 0, if case & 8 != 0 { bounded } else { Bound::Unbounded });
                let prefix = &target[..if case & 32 != 0 { 2 } else { 0 }];
                let seek = Seek {
                    target: Bound::Included(&target),
                    limit: limited,
                    way,
                    is_backward,
                    is_in_level,
                    may_defer: true,
                    may_rest: true,
                    prefix: (case & 32 != 0)
                        .then_some(Prefix { bytes: prefix, ends_scan: case & 64 != 0 }),
                    is_empty: None,
                    partition: None,
                };
                let ahead = keys.iter().filter(|key| !way.meets(key, &target));
                let next = if way == Way::Up { ahead.min() } else { ahead.max() };
                let in_range = next.is_some_and(|next| !seek.is_past_limit(next));
                let verdict = block.seek(seek, &mut out);
                let within = |way: Way| keys.iter().any(|key| !way.meets(key, &out));
                match verdict {
                    Verdict::Empty => {
                        assert!(!in_range);
                        assert!(!is_backward || next.is_none());
                    }
                    Verdict::OutOfBound => {
                        let has_left =
                            case & 64 != 0 && next.is_none_or(|next| !next.starts_with(prefix));
                        assert!(!is_backward && (!in_range || has_left));
                        assert!(
                            !is_in_level
                                || keys.iter().any(|key| {
                                    seek.is_past_limit(key) || Some(key) == next && has_left
                                })
                        );
                    }
                    Verdict::Resting => {
                        assert!(!in_range && way.meets(&limit, &out) && way.meets(&target, &out));
                        assert!(out.starts_with(prefix) && (!is_in_level || within(way)));
                    }
                    Verdict::Deferred => {
                        assert!(way.meets(&target, &out) && out.starts_with(prefix));
                        let passes =
                            |next: &Vec<u8>| way.meets(next, &out) || is_backward && *next == out;
                        assert!(!next.is_some_and(passes));
                        assert!(!is_backward || out.ends_with(&TAG));
                        assert!(
                            !is_in_level || within(way) && (!is_backward || within(way.reversed()))
                        );
                    }
                    _ => assert_eq!(verdict, Verdict::Maybe),
                }
                if verdict == Verdict::Deferred {
                    let (copy, mut again) = (bytes.clone(), Vec::new());
                    Block::read(&copy).unwrap().seek(seek, &mut again);
                    assert_eq!(again, out, "a placeholder depends on where its block lies");
                }
                seen.push(verdict);
            }
        }
        for verdict in [Verdict::Empty, Verdict::OutOfBound, Verdict::Resting, Verdict::Deferred] {
            assert!(seen.iter().filter(|&&found| found == verdict).count() > 2_000, "{verdict:?}");
        }
    }
}
