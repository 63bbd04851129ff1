//! Predicting the data blocks that seeks read, up to their first row.
//!
//! A seek comes to one file of each sorted run, and reads one block of it. A prefix filter spares the
//! files that lack the target's prefix. bloomRF also spares each file whose filter finds the range
//! empty, or gives a bound past the seek's first row.

use std::ops::{Bound, RangeBounds};

use bloomrf::{Ask, Filter};

use super::seeks::Seek;
use crate::input::database::Extractor;
use crate::key_set::{KeySet, past_prefix};

/// About how many absent prefixes a filter passes, be it a Bloom filter of 10 bits or bloomRF.
const PREFIX_RATE: f64 = 0.01;

/// `ask=adaptive` asks where that spares this share of the cached blocks. See `cpp/adaptive/probe_budget.h`.
const PAYS: f64 = 4.0 / 9.0;

/// What a seek meets in one sorted run.
#[derive(Clone)]
struct Meeting {
    /// The run's first key along the seek. There is none if a backward seek has gone past them all.
    first: Option<Vec<u8>>,
    /// How far the filter says that there is no key, unless it says that there is none in range.
    bound: Option<Vec<u8>>,
    lacks_prefix: bool,
    has_prefix_filter: bool,
}

/// One file, with the filters that it has under some options.
#[derive(Clone, Copy)]
pub struct File<'a> {
    pub keys: &'a KeySet,
    pub is_in_level_0: bool,
    pub has_prefix_filter: bool,
    pub bloomrf: Option<&'a Filter<[u8]>>,
}

/// The blocks that all seeks read of some runs, if bloomRF is not asked and if it is.
#[derive(Clone, Copy, Default)]
struct Reads {
    unasked: f64,
    asked: f64,
}

impl Reads {
    fn plus(self, other: Self) -> Self {
        Self { unasked: self.unasked + other.unasked, asked: self.asked + other.asked }
    }

    fn asking_pays(self) -> bool {
        self.asked <= (1.0 - PAYS) * self.unasked
    }
}

#[derive(Clone)]
pub struct Prediction<'a> {
    seeks: &'a [Seek],
    extractor: Option<Extractor>,
    /// For each run, and for each seek that reads a file of it.
    runs: Vec<Vec<Option<Meeting>>>,
}

impl<'a> Prediction<'a> {
    pub fn new(seeks: &'a [Seek], extractor: Option<Extractor>, runs: usize) -> Self {
        Self { seeks, extractor, runs: vec![vec![None; seeks.len()]; runs] }
    }

    /// Of a run's files, a seek meets the one whose first key is the nearest. Files that overlap so
    /// stand for the run that merging them would give.
    pub fn add(&mut self, run: usize, file: File<'_>) {
        let lacks =
            |prefix: &[u8]| file.keys.span(prefix, past_prefix(prefix).as_deref()).is_empty();
        for (seek, nearest) in self.seeks.iter().zip(&mut self.runs[run]) {
            let first = first_key(file.keys, seek);
            let is_nearer = match (first, nearest.as_ref().and_then(|known| known.first.as_deref()))
            {
                (Some(first), Some(known)) => seek.meets_first(first, known),
                (Some(_), None) => true,
                // RocksDB seeks forward in the file before it steps back.
                (None, _) => file.is_in_level_0 && seek.is_backward,
            };
            if is_nearer {
                *nearest = Some(Meeting {
                    first: first.map(Vec::from),
                    bound: file
                        .bloomrf
                        .map_or_else(|| Some(seek.target.clone()), |filter| bound(filter, seek)),
                    lacks_prefix: self
                        .extractor
                        .and_then(|extractor| prefix_of(seek, extractor))
                        .is_some_and(lacks),
                    has_prefix_filter: file.has_prefix_filter,
                });
            }
        }
    }

    pub fn blocks_a_seek(&self, ask: Ask) -> f64 {
        let rows: Vec<Option<&[u8]>> =
            (0..self.seeks.len()).map(|seek| self.first_row(seek)).collect();
        let runs: Vec<Reads> = self.runs.iter().map(|run| self.reads(run, &rows)).collect();
        let asks_all = ask == Ask::Always
            || runs.iter().copied().fold(Reads::default(), Reads::plus).asking_pays();
        let blocks = runs
            .iter()
            .map(|run| if asks_all || run.asking_pays() { run.asked } else { run.unasked });
        blocks.sum::<f64>() / self.seeks.len().max(1) as f64
    }

    /// The nearest key in any file that has the seek's prefix.
    fn first_row(&self, index: usize) -> Option<&[u8]> {
        let meetings = self.runs.iter().filter_map(|run| run[index].as_ref());
        let firsts = meetings
            .filter(|meeting| !meeting.lacks_prefix)
            .filter_map(|meeting| meeting.first.as_deref());
        firsts.reduce(|a, b| if self.seeks[index].meets_first(a, b) { a } else { b })
    }

    /// `rows` has the first row of each seek.
    fn reads(&self, run: &[Option<Meeting>], rows: &[Option<&[u8]>]) -> Reads {
        let each = self.seeks.iter().zip(run).zip(rows).filter_map(|((seek, meeting), row)| {
            let Meeting { bound, lacks_prefix, has_prefix_filter, .. } = meeting.as_ref()?;
            let unasked = if *lacks_prefix && *has_prefix_filter { PREFIX_RATE } else { 1.0 };
            let is_woken = bound
                .as_deref()
                .is_some_and(|bound| row.is_none_or(|row| seek.meets_first(bound, row)));
            Some(Reads { unasked, asked: if is_woken { unasked } else { 0.0 } })
        });
        each.fold(Reads::default(), Reads::plus)
    }
}

fn first_key<'a>(keys: &'a KeySet, seek: &Seek) -> Option<&'a [u8]> {
    let index = match seek.is_up {
        true => Some(keys.rank(&seek.target)).filter(|&index| index < keys.len()),
        false => keys.rank(&[&seek.target[..], &[0]].concat()).checked_sub(1),
    };
    index.map(|index| keys.get(index))
}

fn bound(filter: &Filter<[u8]>, seek: &Seek) -> Option<Vec<u8>> {
    let bound = if seek.is_up {
        filter.next_bound(&seek.target)
    } else {
        filter.previous_bound(&seek.target)
    };
    let is_in_range = |bound: &Vec<u8>| {
        RangeBounds::<&[u8]>::contains(&seek.range(), &&bound[..])
            && filter.may_contain_range(seek.range())
    };
    bound.filter(|bound| seek.limit == Bound::Unbounded || is_in_range(bound))
}

/// The prefix that a seek is taken to keep to. A trace does not say which seeks are in total order,
/// but one whose bound lies past the prefix must be.
fn prefix_of(seek: &Seek, extractor: Extractor) -> Option<&[u8]> {
    let keeps_to = |prefix: &&[u8]| match &seek.limit {
        Bound::Included(limit) | Bound::Excluded(limit) => {
            limit.starts_with(prefix) || past_prefix(prefix).as_ref() == Some(limit)
        }
        Bound::Unbounded => true,
    };
    extractor.prefix(&seek.target).filter(keeps_to)
}
