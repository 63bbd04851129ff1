//! The bit work: layers, the range walk and the sparse exact layer. Nothing here knows a
//! probability, and nothing here trusts a stored byte: what makes no sense answers "maybe".

pub(crate) mod bits;
pub(crate) mod cpu;
pub(crate) mod filler;
pub(crate) mod fitted;
mod hash;
pub(crate) mod layer;
pub(crate) mod memory;
pub(crate) mod paper;
pub(crate) mod stack;

use std::ops::Bound;

use crate::Layout;
use crate::key::digits::{Digits, Edge};
use fitted::Fitted;
use memory::Memory;
use paper::Paper;
use stack::Stack;

/// How many lookups of a batch have their cache misses in flight together.
pub(crate) const BATCH: usize = 64;

/// A question in the form that the layout answers fastest.
#[derive(Clone, Copy)]
pub(crate) enum Query<'a> {
    /// No key can match.
    Empty,
    /// An inclusive range of words.
    Words(u64, u64),
    /// One byte string.
    Key(&'a [u8]),
    /// An inclusive range of byte strings.
    Span(Edge<'a>, Edge<'a>),
}

impl Query<'_> {
    /// The range between two bounds, over words up to `max`.
    #[inline(always)]
    pub(crate) fn of_words(low: Bound<u64>, high: Bound<u64>, max: u64) -> Self {
        let low = match low {
            Bound::Included(word) => Some(word),
            Bound::Excluded(word) => word.checked_add(1),
            Bound::Unbounded => Some(0),
        };
        let high = match high {
            Bound::Included(word) => Some(word),
            Bound::Excluded(word) => word.checked_sub(1),
            Bound::Unbounded => Some(max),
        };
        match (low, high) {
            (Some(low), Some(high)) if low <= high => Self::Words(low, high),
            _ => Self::Empty,
        }
    }
}

/// Where a filter's bits are and what they mean. It owns no bits: lookups are handed them.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Structure {
    Paper(Paper),
    Fitted(Fitted),
}

impl Structure {
    pub(crate) fn layout(&self) -> Layout {
        match self {
            Self::Paper(paper) => paper.layout,
            Self::Fitted(_) => Layout::Fitted,
        }
    }

    /// The layers that take 64-bit words.
    #[inline(always)]
    pub(crate) fn stack(&self) -> &Stack {
        match self {
            Self::Paper(paper) => &paper.stack,
            Self::Fitted(fitted) => &fitted.bottom,
        }
    }

    #[inline(always)]
    pub(crate) fn key_query<'a>(&self, key: &'a [u8]) -> Query<'a> {
        match self {
            Self::Paper(paper) => {
                paper.coding.word(key).map_or(Query::Empty, |w| Query::Words(w, w))
            }
            Self::Fitted(fitted) if !(fitted.min_len..=fitted.max_len).contains(&key.len()) => {
                Query::Empty
            }
            Self::Fitted(fitted) if fitted.holds_words() => {
                Query::Words(key.window(0), key.window(0))
            }
            Self::Fitted(_) => Query::Key(key),
        }
    }

    #[inline(always)]
    pub(crate) fn range_query<'a>(&self, low: Bound<&'a [u8]>, high: Bound<&'a [u8]>) -> Query<'a> {
        let min_len = match self {
            Self::Paper(paper) => paper.min_len,
            Self::Fitted(fitted) if fitted.holds_words() => {
                return Query::of_words(low_word(low), high_word(high), u64::MAX);
            }
            Self::Fitted(fitted) => fitted.min_len,
        };
        Edge::of_range(low, high, min_len).map_or(Query::Empty, |ends| self.span_query(ends))
    }

    #[inline(always)]
    pub(crate) fn span_query<'a>(&self, (low, high): (Edge<'a>, Edge<'a>)) -> Query<'a> {
        match (low.only_key(high), self) {
            (Some(key), _) => self.key_query(key),
            (None, Self::Paper(paper)) => paper.coding.span(low, high),
            (None, Self::Fitted(_)) => Query::Span(low, high),
        }
    }

    #[inline(always)]
    pub(crate) fn answer<M: Memory + ?Sized>(&self, memory: &M, query: Query<'_>) -> bool {
        match (self, query) {
            (_, Query::Empty) => false,
            (Self::Paper(paper), Query::Words(low, high)) => {
                paper.stack.range(memory, 0, low, high)
            }
            (Self::Paper(_), _) => true,
            (Self::Fitted(fitted), query) => fitted.answer(memory.bytes(), query),
        }
    }

    /// As `answer`, for one key's word: the walk of a point needs no bounds.
    #[inline(always)]
    pub(crate) fn answer_word<M: Memory + ?Sized>(&self, memory: &M, word: u64) -> bool {
        match self {
            Self::Paper(paper) => paper.stack.point(memory, 0, word),
            Self::Fitted(fitted) => fitted.answer_word(memory.bytes(), word),
        }
    }

    #[cfg(feature = "plugin")]
    #[inline(always)]
    pub(crate) fn answer_key(&self, memory: &[u8], key: &[u8]) -> bool {
        match self.key_query(key) {
            Query::Words(word, _) => self.answer_word(memory, word),
            query => self.answer(memory, query),
        }
    }

    /// Sets `answers[i]` to the answer to `query(i)`, overlapping the cache misses.
    #[inline(always)]
    pub(crate) fn answer_all<'a, M: Memory + ?Sized>(
        &self,
        memory: &M,
        query: impl Fn(usize) -> Query<'a>,
        answers: &mut [bool],
    ) {
        match self {
            Self::Paper(paper) => paper.stack.answer_all(memory, query, answers),
            Self::Fitted(fitted) => fitted.answer_all(memory.bytes(), query, answers),
        }
    }
}

/// A lower bound of any length, as a bound on keys of exactly eight bytes.
#[inline(always)]
fn low_word(bound: Bound<&[u8]>) -> Bound<u64> {
    match bound {
        Bound::Included(bytes) if bytes.len() > 8 => Bound::Excluded(bytes.window(0)),
        Bound::Excluded(bytes) if bytes.len() < 8 => Bound::Included(bytes.window(0)),
        _ => bound.map(|bytes| bytes.window(0)),
    }
}

/// An upper bound of any length, as a bound on keys of exactly eight bytes.
#[inline(always)]
fn high_word(bound: Bound<&[u8]>) -> Bound<u64> {
    match bound {
        Bound::Included(bytes) if bytes.len() < 8 => Bound::Excluded(bytes.window(0)),
        Bound::Excluded(bytes) if bytes.len() > 8 => Bound::Included(bytes.window(0)),
        _ => bound.map(|bytes| bytes.window(0)),
    }
}
