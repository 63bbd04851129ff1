//! Points and ranges, one at a time.

use super::Fitted;
use super::exact::{Exact, Route};
use super::groups::group_hash;
use super::windows::Slots;
use crate::filter::Query;
use crate::filter::cpu::{Cpu, Task, dispatch, with_fast_bits};
use crate::key::digits::{Digits, Edge};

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
    fn answer_span(&self, memory: &[u8], low: Edge<'_>, high: Edge<'_>) -> bool {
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
            return piece.route(memory, low.window(0), high.window(0));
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
    fn route_groups<'a, D: Digits>(
        &self,
        memory: &'a [u8],
        count: usize,
        low: D,
        high: D,
    ) -> Route<'a> {
        let (low, high) = (self.fields.cut(low, count), self.fields.cut(high, count));
        self.exact.route(self.exact_memory(memory), low, high)
    }

    /// The group of `key`, if it ends within `limit` bytes. `route` is that of a range in it.
    #[inline(always)]
    pub(super) fn group<'a, C: Cpu, D: Digits>(
        &'a self,
        cpu: C,
        memory: &'a [u8],
        key: D,
        limit: usize,
        route: Route<'_>,
    ) -> Group<'a> {
        let end = self.grouping.and_then(|grouping| self.fields.end(key, grouping.fields));
        let (Some(end), Route::Cells { piece, mut probe, .. }) =
            (end.filter(|&end| end <= limit), route)
        else {
            return Group::Unknown;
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

    /// Asks the other layers about a range that the exact layer, on `route`, has let pass.
    #[inline(never)]
    pub(super) fn refine<D: Digits>(
        &self,
        memory: &[u8],
        low: D,
        high: D,
        is_point: bool,
        route: Route<'_>,
    ) -> bool {
        dispatch(Refinement(Lookup { fitted: self, memory, low, high, is_point }, route))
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
        let route = fitted.route(memory, low, high);
        match route {
            Route::No => false,
            Route::Cells { probe, .. } if !probe.test(cpu, probe.open()) => false,
            _ => fitted.refine(memory, low, high, is_point, route),
        }
    }
}

struct Refinement<'a, D>(Lookup<'a, D>, Route<'a>);

impl<D: Digits> Task for Refinement<'_, D> {
    type Output = bool;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> bool {
        let Self(Lookup { fitted, memory, low, high, is_point }, route) = self;
        let Fitted { min_len, max_len, left_out, points, .. } = fitted;
        match route {
            Route::Cells { lossless: true, .. } => return true,
            Route::Maybe if *left_out > 0 => return true,
            _ => {}
        }
        let passes_points = match is_point {
            true => *left_out == 0 || points.may_hold(memory, low),
            false => min_len != max_len || points.may_hold_between(memory, *max_len, low, high),
        };
        if !passes_points
            || fitted.strides.is_some_and(|strides| !strides.range(memory, *min_len, low, high))
        {
            return false;
        }
        if fitted.prefixes.is_empty() && fitted.grouping.is_none() {
            return true;
        }
        let agreed = low.shared(high, usize::MAX / 2);
        if fitted.absent_prefix(memory, low, agreed).is_some() {
            return false;
        }
        match fitted.group(cpu, memory, low, agreed, route) {
            Group::Unknown => true,
            Group::Absent { .. } => false,
            Group::Stored { slots, end } => slots.may_hold(cpu, low, high, end),
        }
    }
}

impl Fitted {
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
