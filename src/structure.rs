//! One face for all layouts.

use std::ops::Bound;

use crate::Layout;
use crate::filter::memory::Memory;
use crate::filter::paper::Paper;
use crate::filter::strings::Strings;
use crate::filter::{Ahead, Query, Way};
use crate::fitted::Fitted;
use crate::key::digits::{Digits, Edge};

/// Where a filter's bits are and what they mean. It owns no bits: lookups are handed them.
#[derive(Debug, Clone, PartialEq)]
#[allow(clippy::large_enum_variant, reason = "a box would cost each lookup a cache miss")]
#[allow(private_interfaces, reason = "a sealed trait names it, and the crate does not export it")]
pub enum Structure {
    Paper(Paper),
    Strings(Strings),
    Fitted(Fitted),
}

impl Structure {
    pub(crate) fn layout(&self) -> Layout {
        match self {
            Self::Paper(paper) => paper.layout,
            Self::Strings(strings) => strings.layout,
            Self::Fitted(_) => Layout::Fitted,
        }
    }

    /// The size of its memory, if that is nothing but words.
    pub(crate) fn words(&self) -> Option<u64> {
        match self {
            Self::Paper(paper) => Some(paper.stack.words()),
            Self::Strings(strings) => Some(strings.words()),
            Self::Fitted(_) => None,
        }
    }

    /// No key is shorter than this.
    #[inline(always)]
    pub(crate) fn min_len(&self) -> usize {
        match self {
            Self::Paper(paper) => paper.min_len,
            Self::Strings(_) => 0,
            Self::Fitted(fitted) => fitted.min_len,
        }
    }

    /// No key is shorter than the first, or longer than the second.
    #[cfg(feature = "plugin")]
    pub(crate) fn lengths(&self) -> (usize, usize) {
        let max_len = if let Self::Fitted(fitted) = self { fitted.max_len } else { usize::MAX };
        (self.min_len(), max_len)
    }

    #[cfg(feature = "plugin")]
    pub(crate) fn gives_bounds(&self) -> bool {
        matches!(self, Self::Fitted(_))
    }

    /// What lies ahead of `key`, itself included. A bound replaces the contents of `out`.
    #[inline(always)]
    pub(crate) fn ahead(&self, memory: &[u8], key: Edge<'_>, way: Way, out: &mut Vec<u8>) -> Ahead {
        match self {
            Self::Fitted(fitted) => fitted.ahead(memory, key, way, out),
            Self::Paper(_) | Self::Strings(_) => Ahead::Unknown,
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
                Query::Words(key.word_at(0), key.word_at(0))
            }
            Self::Strings(_) | Self::Fitted(_) => Query::Key(key),
        }
    }

    #[inline(always)]
    pub(crate) fn range_query<'a>(&self, low: Bound<&'a [u8]>, high: Bound<&'a [u8]>) -> Query<'a> {
        if matches!(self, Self::Fitted(fitted) if fitted.holds_words()) {
            return Query::of_words(low_word(low), high_word(high), u64::MAX);
        }
        Edge::of_range(low, high, self.min_len()).map_or(Query::Empty, |ends| self.span_query(ends))
    }

    #[inline(always)]
    pub(crate) fn span_query<'a>(&self, (low, high): (Edge<'a>, Edge<'a>)) -> Query<'a> {
        match (low.only_key(high), self) {
            (Some(key), _) => self.key_query(key),
            (None, Self::Paper(paper)) => paper.coding.span(low, high),
            (None, _) => Query::Span(low, high),
        }
    }

    #[inline(always)]
    pub(crate) fn answer<M: Memory + ?Sized>(&self, memory: &M, query: Query<'_>) -> bool {
        match (self, query) {
            (_, Query::Empty) => false,
            (Self::Paper(paper), Query::Words(low, high)) => {
                paper.stack.range(memory, 0, low, high)
            }
            (Self::Strings(strings), Query::Key(key)) => strings.point(memory, key),
            (Self::Strings(strings), Query::Span(low, high)) => strings.range(memory, low, high),
            (Self::Paper(_) | Self::Strings(_), _) => true,
            (Self::Fitted(fitted), query) => fitted.answer(memory.bytes(), query),
        }
    }

    /// As `answer`, for one key's word: the walk of a point needs no bounds.
    #[inline(always)]
    pub(crate) fn answer_word<M: Memory + ?Sized>(&self, memory: &M, word: u64) -> bool {
        match self {
            Self::Paper(paper) => paper.stack.point(memory, 0, word),
            Self::Strings(_) => true,
            Self::Fitted(fitted) => fitted.answer_word(memory.bytes(), word),
        }
    }

    #[inline(always)]
    pub(crate) fn answer_key<M: Memory + ?Sized>(&self, memory: &M, key: &[u8]) -> bool {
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
            Self::Strings(_) => answers
                .iter_mut()
                .enumerate()
                .for_each(|(index, answer)| *answer = self.answer(memory, query(index))),
            Self::Fitted(fitted) => fitted.answer_all(memory.bytes(), query, answers),
        }
    }
}

/// A range that is put to many filters. What its queries have in common is worked out once.
#[cfg(feature = "plugin")]
pub(crate) struct SharedRange<'a> {
    bounds: (Bound<&'a [u8]>, Bound<&'a [u8]>),
    words: Query<'a>,
    /// Its ends, if it holds several strings and they do not depend on the length of the keys.
    span: Option<(Edge<'a>, Edge<'a>)>,
}

#[cfg(feature = "plugin")]
impl<'a> SharedRange<'a> {
    #[inline(always)]
    pub(crate) fn new((low, high): (Bound<&'a [u8]>, Bound<&'a [u8]>)) -> Self {
        let span = Edge::of_range(low, high, 0).filter(|&(first, last)| {
            first.only_key(last).is_none() && !matches!(high, Bound::Excluded([.., 0]))
        });
        let words = Query::of_words(low_word(low), high_word(high), u64::MAX);
        Self { bounds: (low, high), words, span }
    }

    /// As [`Structure::range_query`].
    #[inline(always)]
    pub(crate) fn query(&self, structure: &Structure) -> Query<'a> {
        match (structure, self.span) {
            (Structure::Fitted(fitted), _) if fitted.holds_words() => self.words,
            (Structure::Fitted(_), Some((low, high))) => Query::Span(low, high),
            _ => structure.range_query(self.bounds.0, self.bounds.1),
        }
    }
}

/// A lower bound of any length, as a bound on keys of exactly eight bytes.
#[inline(always)]
fn low_word(bound: Bound<&[u8]>) -> Bound<u64> {
    match bound {
        Bound::Included(bytes) if bytes.len() > 8 => Bound::Excluded(bytes.word_at(0)),
        Bound::Excluded(bytes) if bytes.len() < 8 => Bound::Included(bytes.word_at(0)),
        _ => bound.map(|bytes| bytes.word_at(0)),
    }
}

/// An upper bound of any length, as a bound on keys of exactly eight bytes.
#[inline(always)]
fn high_word(bound: Bound<&[u8]>) -> Bound<u64> {
    match bound {
        Bound::Included(bytes) if bytes.len() < 8 => Bound::Excluded(bytes.word_at(0)),
        Bound::Excluded(bytes) if bytes.len() > 8 => Bound::Included(bytes.word_at(0)),
        _ => bound.map(|bytes| bytes.word_at(0)),
    }
}
