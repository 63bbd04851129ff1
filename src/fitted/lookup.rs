//! Points and ranges, one at a time.

use super::Fitted;
use super::exact::{Exact, Route};
use super::groups::group_hash;
use super::windows::Slots;
use crate::cpu::{Cpu, Task, dispatch, with_fast_bits};
use crate::filter::Query;
use crate::key::digits::{Digits, Edge, Excerpt};

impl Fitted {
    #[inline(always)]
    pub(crate) fn answer(&self, memory: &[u8], query: Query<'_>) -> bool {
        match query {
            Query::Empty => false,
            Query::Words(low, high) => self.answer_words(memory, low, high),
            Query::Key(key) => self.answer_key(memory, key),
            Query::Span(low, high) => self.answer_span(memory, low, high),
        }
    }

    // These four are not generic and not inlined, so that a user's crate does not compile them.

    #[inline(never)]
    fn answer_words(&self, memory: &[u8], low: u64, high: u64) -> bool {
        dispatch(Lookup { fitted: self, memory, low, high, is_point: false })
    }

    #[inline(never)]
    pub(super) fn answer_span(&self, memory: &[u8], low: Edge<'_>, high: Edge<'_>) -> bool {
        dispatch(Lookup { fitted: self, memory, low, high, is_point: false })
    }

    #[inline(never)]
    pub(crate) fn answer_word(&self, memory: &[u8], word: u64) -> bool {
        self.answer_point(memory, word)
    }

    #[inline(never)]
    fn answer_key(&self, memory: &[u8], key: &[u8]) -> bool {
        self.answer_point(memory, key)
    }

    /// The point layer rejects a key in one round of cache misses, and the exact layer in two.
    #[inline(always)]
    fn answer_point<D: Digits>(&self, memory: &[u8], key: D) -> bool {
        let first = self.left_out == 0;
        let passes = !first
            || with_fast_bits(
                #[inline(always)]
                || self.points.may_hold(memory, key),
            );
        passes && dispatch(Lookup { fitted: self, memory, low: key, high: key, is_point: true })
    }

    /// What the exact layer's tables say of a range.
    #[inline(always)]
    pub(super) fn route<'a, D: Digits>(&self, memory: &'a [u8], low: D, high: D) -> Route<'a> {
        if D::IS_WORD
            && let Some(piece) = &self.only_piece
        {
            return piece.route(memory, low.word_at(0), high.word_at(0));
        }
        match self.grouping {
            Some(grouping) => self.route_groups(memory, grouping.ordered, low, high),
            // Words have no common prefix; saying so here lets the compiler drop its handling.
            None if D::IS_WORD => {
                Exact { common: 0, stored: 0, max_len: 8, hash_bits: 0, ..self.exact }.route(
                    self.exact_memory(memory),
                    low,
                    high,
                )
            }
            None => self.exact.route(self.exact_memory(memory), low, high),
        }
    }

    #[inline(never)]
    pub(super) fn route_groups<'a, D: Digits>(
        &self,
        memory: &'a [u8],
        count: usize,
        low: D,
        high: D,
    ) -> Route<'a> {
        let (low, high) = (self.fields.cut(low, count), self.fields.cut(high, count));
        self.exact.route(self.exact_memory(memory), low, high)
    }

    /// The group of `key`, which ends at `end`. `route` is that of a range in it.
    #[inline(always)]
    pub(super) fn group<'a, C: Cpu, D: Digits>(
        &'a self,
        cpu: C,
        memory: &'a [u8],
        key: D,
        end: usize,
        route: Route<'_>,
    ) -> Group<'a> {
        let (piece, mut probe) = match route {
            Route::Cells { piece, probe, .. } => (piece, probe),
            Route::No => return Group::Absent { end },
            Route::Maybe => return Group::Unknown,
        };
        if (probe.first ^ probe.last) >> self.exact.hash_bits != 0 {
            return Group::Unknown;
        }
        probe.first |= group_hash(key, end, self.exact.hash_bits);
        probe.last = probe.first;
        let places = probe.places(cpu);
        if places.is_empty() && probe.first < u64::MAX {
            return Group::Absent { end };
        }
        let slots = self
            .windows
            .as_ref()
            .and_then(|layer| layer.slots(self.window_memory(memory), piece, places));
        slots.map_or(Group::Unknown, |slots| Group::Stored { slots, end })
    }

    /// Asks the hashed layers about a range that the ordered ones have let pass.
    #[inline(never)]
    fn passes_hashes<D: Digits>(&self, memory: &[u8], low: D, high: D, is_point: bool) -> bool {
        let Self { min_len, max_len, left_out, points, strides, prefixes, .. } = self;
        with_fast_bits(
            #[inline(always)]
            || {
                let passes_points = match is_point {
                    true => *left_out == 0 || points.may_hold(memory, low),
                    false => {
                        min_len != max_len || points.may_hold_between(memory, *max_len, low, high)
                    }
                };
                passes_points
                    && strides.is_none_or(|strides| strides.range(memory, *min_len, low, high))
                    && (prefixes.is_empty()
                        || self
                            .absent_prefix(memory, low, low.shared(high, usize::MAX / 2))
                            .is_none())
            },
        )
    }
}

/// What is known of a key's group, which ends at `end`.
pub(super) enum Group<'a> {
    Unknown,
    Absent { end: usize },
    Stored { slots: Slots<'a>, end: usize },
}

struct Lookup<'a, D> {
    fitted: &'a Fitted,
    memory: &'a [u8],
    low: D,
    high: D,
    /// It came by way of `answer_point`.
    is_point: bool,
}

impl<D: Digits> Task for Lookup<'_, D> {
    type Output = bool;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> bool {
        let Self { fitted, memory, low, high, is_point } = self;
        let passes_order = match fitted.within_group(low, high) {
            Some(ends) => dispatch(InGroup(self, ends)),
            None => match fitted.route(memory, low, high) {
                Route::No => false,
                Route::Cells { probe, lossless: true, .. } => return probe.test(cpu, probe.open()),
                Route::Cells { probe, .. } => probe.test(cpu, probe.open()),
                Route::Maybe if fitted.left_out > 0 => return true,
                Route::Maybe => true,
            },
        };
        passes_order && fitted.passes_hashes(memory, low, high, is_point)
    }
}

/// A range within one group, with the ends of that group's ordered fields and of all its fields.
struct InGroup<'a, D>(Lookup<'a, D>, (usize, usize));

impl<D: Digits> Task for InGroup<'_, D> {
    type Output = bool;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> bool {
        let Self(Lookup { fitted, memory, low, high, .. }, (ordered, end)) = self;
        let name = Excerpt::up_to(low, Some(ordered));
        let Some(spot) = fitted.exact.locate(fitted.exact_memory(memory), name, usize::MAX) else {
            return true;
        };
        match fitted.group(cpu, memory, low, end, spot.route()) {
            Group::Unknown => true,
            Group::Absent { .. } => false,
            Group::Stored { slots, end } => slots.may_hold(cpu, low, high, end),
        }
    }
}

impl Fitted {
    /// Answers a range that is [`within_group`](Self::within_group).
    #[inline(always)]
    pub(super) fn answer_in_group(
        &self,
        memory: &[u8],
        low: Edge<'_>,
        high: Edge<'_>,
        ends: (usize, usize),
    ) -> bool {
        dispatch(InGroup(Lookup { fitted: self, memory, low, high, is_point: false }, ends))
            && self.passes_hashes(memory, low, high, false)
    }

    /// If both ends of a range are in one group: where its ordered fields end, and where it does.
    #[inline(always)]
    pub(super) fn within_group<D: Digits>(&self, low: D, high: D) -> Option<(usize, usize)> {
        let (ordered, end) = self.grouping?.ends(&self.fields, low);
        let (ordered, end) = (ordered?, end?);
        (low.shared(high, end) == end).then_some((ordered, end))
    }

    /// The length, up to `limit`, of a prefix of `key` that no stored key has, if one is known.
    #[inline(always)]
    pub(super) fn absent_prefix<D: Digits>(
        &self,
        memory: &[u8],
        key: D,
        limit: usize,
    ) -> Option<usize> {
        key.with_bytes(
            #[inline(always)]
            |bytes| {
                let fixed = &bytes[..bytes.len().min(limit)];
                for layer in &self.prefixes {
                    if let Some(len) = layer.absent(memory, &self.fields, fixed) {
                        return Some(len);
                    }
                }
                None
            },
        )
    }
}
