//! The `fitted` layout: a sparse exact layer, over hashed layers for what it blurs.

mod batch;
pub(crate) mod cells;
pub(crate) mod exact;
pub(crate) mod piece;
pub(crate) mod prefixes;
pub(crate) mod shape;

use super::cpu::{Cpu, Task, dispatch};
use super::stack::Stack;
use super::{Query, hash};
use crate::key::digits::{Digits, Edge};
pub(crate) use batch::{ROUND, answer_round};
use exact::{Exact, Route, Sole};
use prefixes::Prefixes;

/// The filter's memory is `words` hashed words, and then the exact layer.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Fitted {
    pub(crate) min_len: usize,
    pub(crate) max_len: usize,
    pub(crate) words: usize,
    pub(crate) exact: Exact,
    /// How many pieces are lossless. The hashed layers leave their keys out.
    pub(crate) lossless: usize,
    pub(crate) prefixes: Prefixes,
    /// Layers over the last eight bytes of a key, seeded with its length and all other bytes.
    pub(crate) bottom: Stack,
    /// Not stored: a shortcut that [`prepare`](Self::prepare) takes from the memory.
    pub(crate) sole: Option<Sole>,
}

/// A key of `len` bytes as the bottom layers see it: a seed and a word.
#[inline(always)]
pub(crate) fn bottom_key<D: Digits>(key: D, len: usize) -> (u64, u64) {
    let above = len.saturating_sub(8);
    (hash::prefix(hash::salt(65 + len as u64), key, above), key.number(above, len))
}

impl Fitted {
    /// Whether every key is eight bytes long, so that queries can be words.
    #[inline(always)]
    pub(crate) fn holds_words(&self) -> bool {
        self.min_len == 8 && self.max_len == 8
    }

    pub(crate) fn prepare(&mut self, memory: &[u8]) {
        self.sole = Sole::read(memory, 8 * self.words)
            .filter(|_| self.holds_words() && self.exact.pieces == 1);
    }

    #[inline(always)]
    pub(crate) fn answer(&self, bytes: &[u8], query: Query<'_>) -> bool {
        match query {
            Query::Empty => false,
            Query::Words(low, high) => self.answer_words(bytes, low, high),
            Query::Key(key) => self.answer_key(bytes, key),
            Query::Span(low, high) => self.answer_span(bytes, low, high),
        }
    }

    // These four are not generic and not inlined, so that a user's crate does not compile them.

    #[inline(never)]
    fn answer_words(&self, bytes: &[u8], low: u64, high: u64) -> bool {
        dispatch(One { fitted: self, bytes, low, high, point: false })
    }

    #[inline(never)]
    pub(crate) fn answer_word(&self, bytes: &[u8], word: u64) -> bool {
        self.answer_point(bytes, word)
    }

    #[inline(never)]
    fn answer_key(&self, bytes: &[u8], key: &[u8]) -> bool {
        self.answer_point(bytes, key)
    }

    /// The bottom layers reject a point in one round of cache misses, and the exact layer in two.
    #[inline(always)]
    fn answer_point<D: Digits>(&self, bytes: &[u8], key: D) -> bool {
        (self.lossless > 0 || self.bottom_may_hold(bytes, key, key, true))
            && dispatch(One { fitted: self, bytes, low: key, high: key, point: true })
    }

    #[inline(never)]
    fn answer_span(&self, bytes: &[u8], low: Edge<'_>, high: Edge<'_>) -> bool {
        dispatch(One { fitted: self, bytes, low, high, point: false })
    }

    #[inline]
    pub(crate) fn answer_all<'a>(
        &self,
        bytes: &[u8],
        query: impl Fn(usize) -> Query<'a>,
        answers: &mut [bool],
    ) {
        let mut queries = [Query::Empty; ROUND];
        for (round, answers) in answers.chunks_mut(ROUND).enumerate() {
            let queries = &mut queries[..answers.len()];
            queries
                .iter_mut()
                .enumerate()
                .for_each(|(place, slot)| *slot = query(round * ROUND + place));
            self.answer_queries(bytes, queries, answers);
        }
    }

    #[inline(never)]
    fn answer_queries(&self, bytes: &[u8], queries: &[Query<'_>], answers: &mut [bool]) {
        answer_round(|place| Some((self, bytes, queries[place])), answers);
    }

    #[inline(always)]
    fn route<'a, D: Digits>(&self, bytes: &'a [u8], low: D, high: D) -> Route<'a> {
        if D::IS_WORD
            && let Some(sole) = &self.sole
        {
            return sole.route(bytes, low.window(0), high.window(0));
        }
        let Some(bytes) = bytes.get(8 * self.words..) else { return Route::Maybe };
        if D::IS_WORD {
            // Words have no common prefix; saying so here lets the compiler drop its handling.
            return Exact { common: 0, stored: 0, ..self.exact }.route(bytes, 8, low, high);
        }
        self.exact.route(bytes, self.max_len, low, high)
    }

    #[inline(always)]
    fn route_query<'a>(&self, bytes: &'a [u8], query: Query<'_>) -> Route<'a> {
        match query {
            Query::Empty => Route::No,
            Query::Words(low, high) => self.route(bytes, low, high),
            Query::Key(key) => self.route(bytes, key, key),
            Query::Span(low, high) => self.route(bytes, low, high),
        }
    }

    /// Asks the hashed layers about a range that touches an occupied cell.
    #[inline(never)]
    fn refine<D: Digits>(&self, bytes: &[u8], low: D, high: D, point: bool) -> bool {
        self.bottom_may_hold(bytes, low, high, point)
            && (self.prefixes.count == 0 || self.prefixes.range(bytes, self.min_len, low, high))
    }

    #[inline(always)]
    fn bottom_may_hold<D: Digits>(&self, bytes: &[u8], low: D, high: D, point: bool) -> bool {
        if point {
            let (seed, word) = bottom_key(low, low.len());
            return self.bottom.point(bytes, seed, word);
        }
        // A range has a first and a last word only if its keys differ in nothing else.
        let (len, above) = (self.max_len, self.max_len.saturating_sub(8));
        if self.min_len != len || low.shared(high, above) < above {
            return true;
        }
        let ((seed, first), last) = (bottom_key(low, len), high.number(above, len));
        first
            .checked_add((low.len() > len).into())
            .is_some_and(|first| first <= last && self.bottom.range(bytes, seed, first, last))
    }

    #[inline(always)]
    fn prefetch_bottom<D: Digits>(&self, bytes: &[u8], key: D) {
        let (seed, word) = bottom_key(key, key.len());
        for layer in &self.bottom.layers {
            layer.prefetch(bytes, seed, word);
        }
    }
}

struct One<'a, D> {
    fitted: &'a Fitted,
    bytes: &'a [u8],
    low: D,
    high: D,
    point: bool,
}

impl<D: Digits> Task for One<'_, D> {
    type Output = bool;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> bool {
        let Self { fitted, bytes, low, high, point } = self;
        match fitted.route(bytes, low, high) {
            Route::No => false,
            Route::Maybe => true,
            Route::Cells { probe, lossless } => {
                probe.test(cpu, probe.open())
                    && (lossless || fitted.refine(bytes, low, high, point))
            }
        }
    }
}
