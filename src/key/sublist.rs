//! Some of a list's keys, read in place.

use std::cell::OnceCell;
use std::ops::Range;

use super::digits::Digits;
use super::list::SortedKeys;

pub(crate) struct Sublist<'a, K: ?Sized> {
    all: &'a K,
    /// The places of its keys in `all`: `picks`, or if that is empty, `count` from `start` on.
    picks: Vec<u32>,
    start: usize,
    count: usize,
    lengths: (usize, usize),
    shared: OnceCell<Vec<u16>>,
}

impl<'a, K: SortedKeys + ?Sized> Sublist<'a, K> {
    pub(crate) fn of_all(all: &'a K) -> Self {
        let (count, lengths) = (all.count(), all.lengths());
        Self { all, picks: Vec::new(), start: 0, count, lengths, shared: OnceCell::new() }
    }

    /// Its keys in some ranges, which ascend and are not empty. There must be one.
    pub(crate) fn select(&self, ranges: &[Range<usize>]) -> Self {
        let count = ranges.iter().map(Range::len).sum();
        let mut list = Self { count, lengths: self.lengths, ..Self::of_all(self.all) };
        if let ([only], true) = (ranges, self.picks.is_empty()) {
            list.start = self.start + only.start;
        } else {
            list.picks.reserve_exact(count);
            list.picks.extend(ranges.iter().cloned().flatten().map(|at| self.place(at) as u32));
        }
        if self.lengths.0 != self.lengths.1 {
            let lengths = (0..count).map(|index| list.key(index).len());
            list.lengths =
                lengths.fold((usize::MAX, 0), |(min, max), len| (min.min(len), max.max(len)));
        }
        list
    }

    /// Its [`shared_lengths`](SortedKeys::shared_lengths), which are worked out at most once. The
    /// first may be what its key shares with one that is not in the list.
    pub(crate) fn shared(&self) -> &[u16] {
        match self.all.known_shared_lengths().filter(|_| self.picks.is_empty()) {
            Some(known) => &known[self.start..][..self.count],
            None => self.shared.get_or_init(|| self.shared_lengths()),
        }
    }

    #[inline(always)]
    fn place(&self, index: usize) -> usize {
        self.picks.get(index).map_or(self.start + index, |&place| place as usize)
    }
}

impl<K: SortedKeys + ?Sized> SortedKeys for Sublist<'_, K> {
    type Key<'b>
        = K::Key<'b>
    where
        Self: 'b;

    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn key(&self, index: usize) -> Self::Key<'_> {
        self.all.key(self.place(index))
    }

    #[inline(always)]
    fn lengths(&self) -> (usize, usize) {
        // Words have theirs at compile time.
        if K::Key::IS_WORD { self.all.lengths() } else { self.lengths }
    }
}
