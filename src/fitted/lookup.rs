//! Points and ranges, one at a time.

use super::Fitted;
use super::cells::Probe;
use super::exact::{Exact, Route};
use super::labels::LabelRange;
use super::section::Section;
use super::windows::Slots;
use crate::cpu::{Cpu, Task, dispatch, with_fast_bits};
use crate::filter::Query;
use crate::key::digits::{Digits, Edge, Excerpt};

impl Fitted {
    #[inline(always)]
    pub(crate) fn answer(&self, memory: &[u8], query: Query<'_>) -> bool {
        match query {
            Query::Empty => false,
            Query::Words(low, high) if low == high => self.answer_word(memory, low),
            Query::Words(low, high) => self.answer_words(memory, low, high),
            Query::Key(key) => self.answer_key(memory, key),
            Query::Span(low, high) => self.answer_span(memory, low, high),
        }
    }

    // These four are not generic and not inlined, so that a user's crate does not compile them.

    #[inline(never)]
    fn answer_words(&self, memory: &[u8], low: u64, high: u64) -> bool {
        self.ask(memory, low, high, false)
    }

    #[inline(never)]
    pub(super) fn answer_span(&self, memory: &[u8], low: Edge<'_>, high: Edge<'_>) -> bool {
        self.ask(memory, low, high, false)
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
        let passes = self.version_1.hashes_lack_keys()
            || with_fast_bits(
                #[inline(always)]
                || self.points.may_hold(memory, key),
            );
        passes && self.ask(memory, key, key, true)
    }

    /// Asks each section that could have a key from `low` to `high`.
    #[inline(always)]
    fn ask<D: Digits>(&self, memory: &[u8], low: D, high: D, is_point: bool) -> bool {
        let may_hold = |section: &Section| {
            dispatch(Lookup { fitted: self, section, memory, low, high, is_point })
        };
        self.root.any(memory, (low, high), &may_hold)
    }

    /// What the tables of a section's exact layer say of a range.
    #[inline(always)]
    pub(super) fn route<'a, D: Digits>(
        &self,
        section: &Section,
        memory: &'a [u8],
        low: D,
        high: D,
    ) -> Route<'a> {
        if D::IS_WORD
            && let Some(piece) = &self.only_piece
        {
            return piece.route(memory, low.word_at(0), high.word_at(0));
        }
        let bytes = section.exact_memory(memory);
        match section.grouping {
            Some(grouping) => section.route_groups(bytes, grouping.ordered, low, high),
            // Words have no common prefix; saying so here lets the compiler drop its handling.
            None if D::IS_WORD => {
                let exact =
                    Exact { common: 0, stored: 0, max_len: 8, label_bits: 0, ..section.exact };
                exact.route(bytes, low, high)
            }
            None => section.exact.route(bytes, low, high),
        }
    }
}

impl Section {
    #[inline(never)]
    fn route_groups<'a, D: Digits>(
        &self,
        bytes: &'a [u8],
        count: usize,
        low: D,
        high: D,
    ) -> Route<'a> {
        self.exact.route(bytes, self.fields.cut(low, count), self.fields.cut(high, count))
    }

    /// Where the ordered fields end, if both ends of a range have the same.
    #[inline(always)]
    pub(super) fn shared_cell<D: Digits>(&self, low: D, high: D) -> Option<usize> {
        let end = self.fields.end(low, self.grouping?.ordered)?;
        (low.shared(high, end) == end).then_some(end)
    }

    /// What is known of the group that would have `entry`, in the piece that `cell` asks.
    #[inline(always)]
    pub(super) fn find_group<'a, C: Cpu>(
        &'a self,
        cpu: C,
        memory: &'a [u8],
        (piece, cell): (usize, Probe<'_>),
        entry: u64,
    ) -> Presence<'a> {
        let Some(places) = cell.places_of(cpu, entry) else { return Presence::Absent };
        let Some(layer) = &self.windows else { return Presence::Unknown };
        let slots = layer.slots(self.window_memory(memory), piece, places);
        slots.map_or(Presence::Unknown, Presence::Stored)
    }
}

/// What is known of a group.
pub(super) enum Presence<'a> {
    Absent,
    /// It may be stored, and nothing more is known of its keys.
    Unknown,
    Stored(Slots<'a>),
}

/// One range, put to one section.
#[derive(Clone, Copy)]
pub(super) struct Lookup<'a, D> {
    pub(super) fitted: &'a Fitted,
    pub(super) section: &'a Section,
    pub(super) memory: &'a [u8],
    pub(super) low: D,
    pub(super) high: D,
    /// It came by way of `answer_point`.
    pub(super) is_point: bool,
}

impl<D: Digits> Task for Lookup<'_, D> {
    type Output = bool;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> bool {
        let Self { fitted, section, memory, low, high, .. } = self;
        if let Some(end) = section.shared_cell(low, high) {
            return self.answer_in_cell(end);
        }
        let passes_order = match fitted.route(section, memory, low, high) {
            Route::No => false,
            Route::Cells { probe, lossless: true, .. } => return probe.test(cpu, probe.open()),
            Route::Cells { probe, .. } => probe.test(cpu, probe.open()),
            Route::Maybe if fitted.version_1.hashes_lack_keys() => return true,
            Route::Maybe => true,
        };
        passes_order && self.passes_hashes()
    }
}

impl<D: Digits> Lookup<'_, D> {
    /// Answers a range that has a [`shared_cell`](Section::shared_cell), with the `end` of that.
    #[inline(always)]
    pub(super) fn answer_in_cell(&self, end: usize) -> bool {
        dispatch(InCell(self, end)) && self.passes_hashes()
    }

    /// Asks the hashed layers about a range that the ordered ones have let pass.
    #[inline(never)]
    fn passes_hashes(&self) -> bool {
        let &Self { fitted, section, memory, low, high, is_point } = self;
        let Fitted { min_len, max_len, points, version_1, .. } = fitted;
        with_fast_bits(
            #[inline(always)]
            || {
                let passes_points = match is_point {
                    true => !version_1.hashes_lack_keys() || points.may_hold(memory, low),
                    false => {
                        min_len != max_len || points.may_hold_between(memory, *max_len, low, high)
                    }
                };
                passes_points
                    && version_1.passes(memory, *min_len, low, high)
                    && (section.prefixes.is_empty()
                        || section
                            .absent_prefix(memory, low, low.shared(high, usize::MAX / 2))
                            .is_none())
            },
        )
    }
}

/// A range whose ends share their ordered fields, and where those end.
struct InCell<'a, D>(&'a Lookup<'a, D>, usize);

impl<D: Digits> Task for InCell<'_, D> {
    type Output = bool;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> bool {
        let Self(&Lookup { section, memory, low, high, .. }, end) = self;
        let (exact, name) = (&section.exact, Excerpt::up_to(low, Some(end)));
        let Some(spot) = exact.locate(section.exact_memory(memory), name, usize::MAX) else {
            return true;
        };
        let Some((piece, cell)) = spot.cell() else { return false };
        let LabelRange { labels, group_end } =
            section.labels.of_range((low, high), end, exact.label_bits);
        let (first, last) = (cell.first | labels.start(), cell.first | labels.end());
        let Some(end) = group_end else {
            let probe = Probe { first, last, ..cell };
            return !probe.is_past_the_end() && probe.test(cpu, probe.open());
        };
        match section.find_group(cpu, memory, (piece, cell), first) {
            Presence::Absent => false,
            Presence::Unknown => true,
            Presence::Stored(slots) => slots.may_hold(cpu, low, high, end),
        }
    }
}
