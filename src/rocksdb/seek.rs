//! Deciding where a file stands after a seek, without reading it.
//!
//! A file that has keys ahead, but none right at the target, stands on a *placeholder*: a made-up
//! key between the target and its next true one. A file that has none within the limit is *empty*
//! in a forward seek, as RocksDB's own iterator is. In a backward seek that one would stand on a
//! key past the limit, and so the file *rests* on a placeholder just past it. Otherwise the merge
//! would wander over whatever else lies out there.
//!
//! Under a level's iterator, a placeholder must also lie among the file's own keys: that iterator
//! does not expect one file's keys to come between those of the next.

use std::ops::Bound;

use super::bridge::ffi::Verdict;
use crate::filter::{Ahead, Way};
use crate::format::block::Block;
use crate::key::digits::Edge;

/// A placeholder is as long as the shortest key, up to this, since prefix extractors may count on it.
const MOST_PADDING: usize = 512;

#[derive(Clone, Copy)]
pub(super) struct Seek<'a> {
    pub(super) target: Bound<&'a [u8]>,
    pub(super) limit: Bound<&'a [u8]>,
    /// In byte order.
    pub(super) way: Way,
    /// Against the comparator's order.
    pub(super) is_backward: bool,
    pub(super) is_in_level: bool,
    pub(super) may_defer: bool,
    /// Whether the range from the target to the limit is empty, if that is known already.
    pub(super) is_empty: Option<bool>,
    pub(super) partition: Option<Partition>,
}

/// The block is one partition of its file's filter.
#[derive(Clone, Copy)]
pub(super) struct Partition {
    /// The file has a prefix extractor, and so the block may hold prefixes of its neighbours' keys.
    pub(super) has_strays: bool,
    /// It is the limit's partition. The target's has nothing in range, and has this number if any.
    pub(super) after: Option<Option<u64>>,
}

fn key(bound: Bound<&[u8]>) -> Option<&[u8]> {
    match bound {
        Bound::Included(key) | Bound::Excluded(key) => Some(key),
        Bound::Unbounded => None,
    }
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
        key.extend([0xff; 8]);
    }
    true
}

impl<'a> Seek<'a> {
    /// The low and the high end of the range.
    #[inline(always)]
    pub(super) fn range(&self) -> (Bound<&'a [u8]>, Bound<&'a [u8]>) {
        if self.way == Way::Up { (self.target, self.limit) } else { (self.limit, self.target) }
    }
}

impl Block<'_> {
    /// A placeholder replaces the contents of `out`.
    #[inline]
    pub(super) fn seek(&self, seek: &Seek<'_>, out: &mut Vec<u8>) -> Verdict {
        if !self.whole_keys {
            return Verdict::NoWholeKeys;
        }
        // Version 1 took a partition's last key for its greatest.
        let is_reversed = (seek.way == Way::Up) == seek.is_backward;
        if seek.partition.is_some() && self.number.is_none() && is_reversed {
            return Verdict::NoBound;
        }
        let (structure, (low, high)) = (&self.body.structure, seek.range());
        let is_empty = seek.is_empty.unwrap_or_else(|| {
            seek.limit != Bound::Unbounded
                && !structure.answer(self.memory, structure.range_query(low, high))
        });
        match (is_empty, seek.partition.and_then(|partition| partition.after)) {
            (true, _) if !self.speaks_for_file(seek) => Verdict::RunsOn,
            (true, _) => self.empty(seek, out),
            (false, None) if seek.may_defer => self.defer(seek, out),
            (false, None) if seek.limit == Bound::Unbounded => Verdict::NoBound,
            (false, _) => Verdict::Maybe,
        }
    }

    /// Whether all of the file's keys in range would be in this block, or in the target's.
    fn speaks_for_file(&self, seek: &Seek<'_>) -> bool {
        let Some(Partition { after, .. }) = seek.partition else { return true };
        let spans = |end: Bound<&[u8]>, way: Way| {
            key(end).zip(self.end(way)).is_some_and(|(key, own)| !way.meets(own, key))
        };
        match after {
            None => spans(seek.limit, seek.way) || seek.is_backward && self.number == Some(0),
            Some(other) => {
                let is_next =
                    self.number.zip(other).is_some_and(|(own, other)| own.abs_diff(other) <= 1);
                is_next || spans(seek.target, seek.way.reversed())
            }
        }
    }

    /// A string that a walk comes to no later than to the last of the block's keys.
    fn end(&self, way: Way) -> Option<&[u8]> {
        if way == Way::Up { self.high } else { self.low }
    }

    /// Whether the block has a key at `key` or further along `way`, where it can tell. Version 1
    /// has to ask its layers, whose bounds are all beside true keys.
    fn reaches(&self, seek: &Seek<'_>, key: &[u8], way: Way) -> Option<bool> {
        if let Some(own) = self.end(way) {
            return Some(!way.meets(own, key));
        }
        if self.number.is_some() || seek.partition.is_some_and(|partition| partition.has_strays) {
            return None;
        }
        match self.body.structure.ahead(self.memory, Edge::at(key), way, &mut Vec::new()) {
            Ahead::Bounded => Some(true),
            Ahead::Nothing => Some(false),
            Ahead::Unknown => None,
        }
    }

    /// The verdict on a file that has no key in range.
    fn empty(&self, seek: &Seek<'_>, out: &mut Vec<u8>) -> Verdict {
        let (Some(limit), true) = (key(seek.limit), seek.is_backward) else {
            return Verdict::Empty;
        };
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
            return Verdict::Resting;
        }
        let has_earlier_partition = seek.partition.is_some() && self.number > Some(0);
        match self.reaches(seek, out, way) {
            _ if has_earlier_partition => {}
            Some(true) => {}
            Some(false) if seek.partition.is_none() || self.number.is_some() => {
                return Verdict::Empty;
            }
            _ => return Verdict::Maybe,
        }
        if self.reaches(seek, out, way.reversed()) == Some(true) {
            return Verdict::Resting;
        }
        // All of its keys are past the limit. So is this string, which does not pass the nearest.
        let Some(nearest) = self.end(way.reversed()) else { return Verdict::Maybe };
        out.clear();
        out.extend_from_slice(nearest);
        Verdict::Resting
    }

    /// The verdict on a file that may have a key in range.
    fn defer(&self, seek: &Seek<'_>, out: &mut Vec<u8>) -> Verdict {
        let (structure, way) = (&self.body.structure, seek.way);
        let start = match way {
            Way::Up => Edge::of_range(seek.target, Bound::Unbounded, 0).map(|ends| ends.0),
            Way::Down => Edge::of_range(Bound::Unbounded, seek.target, structure.min_len())
                .map(|ends| ends.1),
        };
        let Some(start) = start else { return Verdict::Maybe };
        match structure.ahead(self.memory, start, way, out) {
            Ahead::Bounded => {}
            Ahead::Nothing if seek.partition.is_some() => return Verdict::PartitionEdge,
            Ahead::Nothing => return Verdict::Empty,
            Ahead::Unknown if seek.limit == Bound::Unbounded && !structure.gives_bounds() => {
                return Verdict::NoBound;
            }
            Ahead::Unknown => return Verdict::Maybe,
        }
        let is_past_limit = match seek.limit {
            Bound::Included(limit) => way.meets(limit, out),
            Bound::Excluded(limit) => !way.meets(out, limit),
            Bound::Unbounded => false,
        };
        if !self.make_own(out, way) {
            return Verdict::Maybe;
        }

        let is_plain =
            self.number.is_none() && seek.partition.is_none_or(|partition| !partition.has_strays);
        let needs_key_ahead = (seek.is_in_level || seek.partition.is_some()) && !is_plain;
        if needs_key_ahead && self.reaches(seek, out, way) != Some(true) {
            return if seek.partition.is_some() { Verdict::PartitionEdge } else { Verdict::Maybe };
        }
        if key(seek.target).is_some_and(|target| !way.meets(target, out))
            || seek.is_in_level
                && seek.is_backward
                && self.reaches(seek, out, way.reversed()) != Some(true)
        {
            return Verdict::Maybe;
        }
        if is_past_limit { self.empty(seek, out) } else { Verdict::Deferred }
    }

    /// Moves a bound a little towards the target, onto a string that is no key of this file and no
    /// placeholder of another. RocksDB answers many entries of one key with a new seek, which
    /// would defer them all again, and so creep over the gap. False if there is no such string.
    fn make_own(&self, bound: &mut Vec<u8>, way: Way) -> bool {
        if way == Way::Up {
            bound.truncate(bound.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
            if !step_down(bound) {
                return false;
            }
        }
        bound.resize(bound.len().max(self.body.structure.min_len().min(MOST_PADDING)), 0);
        bound.extend((self.memory.as_ptr().addr() as u64).to_be_bytes());
        true
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::super::builder::BlockBuilder;
    use super::*;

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
            let mut builder = BlockBuilder::new(Default::default(), Default::default());
            keys.iter().for_each(|key| builder.add_key(key));
            let bytes = builder.finish().block;
            let (block, mut out) = (Block::read(&bytes).unwrap(), Vec::new());
            for case in 0..640 {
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
                let seek = Seek {
                    target: Bound::Included(&target),
                    limit: limited,
                    way,
                    is_backward,
                    is_in_level,
                    may_defer: true,
                    is_empty: None,
                    partition: None,
                };
                let ahead = keys.iter().filter(|key| !way.meets(key, &target));
                let next = if way == Way::Up { ahead.min() } else { ahead.max() };
                let in_range = next.is_some_and(|next| {
                    std::ops::RangeBounds::<[u8]>::contains(&seek.range(), &next[..])
                });
                let verdict = block.seek(&seek, &mut out);
                let within = |way: Way| keys.iter().any(|key| !way.meets(key, &out));
                match verdict {
                    Verdict::Empty => assert!(!in_range),
                    Verdict::Resting => {
                        assert!(!in_range && way.meets(&limit, &out) && way.meets(&target, &out));
                        assert!(!is_in_level || within(way.reversed()));
                    }
                    Verdict::Deferred => {
                        assert!(way.meets(&target, &out));
                        assert!(next.is_none_or(|next| way.meets(&out, next)));
                        assert!(
                            !is_in_level || within(way) && (!is_backward || within(way.reversed()))
                        );
                    }
                    _ => assert_eq!(verdict, Verdict::Maybe),
                }
                seen.push(verdict);
            }
        }
        for verdict in [Verdict::Empty, Verdict::Resting, Verdict::Deferred] {
            assert!(seen.iter().filter(|&&found| found == verdict).count() > 2_000, "{verdict:?}");
        }
    }
}
