//! Lookups that overlap their cache misses, in one filter or across several. Each gives the answer
//! that it would give alone.

use super::Fitted;
use super::cells::{Bank, Probe};
use super::exact::Route;
use super::lookup::Lookup;
use crate::cpu::{Cpu, Task, dispatch};
use crate::filter::Query;

/// How many lookups are in flight together.
pub(crate) const ROUND: usize = 32;

/// A filter, its memory and a query.
type Question<'a> = (&'a Fitted, &'a [u8], Query<'a>);

impl Fitted {
    #[inline]
    pub(crate) fn answer_all<'a>(
        &self,
        memory: &[u8],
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
            self.answer_queries(memory, queries, answers);
        }
    }

    #[inline(never)]
    fn answer_queries(&self, memory: &[u8], queries: &[Query<'_>], answers: &mut [bool]) {
        let is_point = |query: &Query<'_>| match *query {
            Query::Words(low, high) => low == high,
            Query::Empty | Query::Key(_) => true,
            Query::Span(..) => false,
        };
        if !queries.iter().all(is_point) {
            return answer_round(|place| Some((self, memory, queries[place])), answers);
        }
        for &query in queries {
            match query {
                Query::Words(word, _) => self.points.prefetch(memory, word),
                Query::Key(key) => self.points.prefetch(memory, key),
                _ => {}
            }
        }
        for (answer, &query) in answers.iter_mut().zip(queries) {
            *answer = self.answer(memory, query);
        }
    }
}

/// Answers up to [`ROUND`] lookups. Where there is none, the answer is "maybe".
#[inline(always)]
pub(crate) fn answer_round<'a>(
    lookup: impl Fn(usize) -> Option<Question<'a>>,
    answers: &mut [bool],
) {
    dispatch(Round { lookup, answers });
}

struct Round<'a, L> {
    lookup: L,
    answers: &'a mut [bool],
}

impl<'a, L: Fn(usize) -> Option<Question<'a>>> Task for Round<'_, L> {
    type Output = ();

    /// Each stage reads what the stage before it prefetched: the exact layer's directory, then its
    /// bank. The few lookups that pass it are then answered singly.
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { lookup, answers } = self;
        let (mut open, mut routed) = ([(0u8, Probe::default(), Bank::default()); ROUND], 0);
        // A bit for each lookup that has its last word.
        let mut settled = 0u32;
        for (place, answer) in answers.iter_mut().enumerate() {
            let route = match lookup(place) {
                Some((_, _, Query::Empty)) => Route::No,
                Some((fitted, memory, Query::Words(low, high))) => {
                    match fitted.root.section_of(low, high) {
                        Some(section) if section.shared_cell(low, high).is_none() => {
                            fitted.route(section, memory, low, high)
                        }
                        _ => Route::Maybe,
                    }
                }
                Some((fitted, memory, Query::Span(low, high))) => {
                    let Some(section) = fitted.root.section_of(low, high) else {
                        *answer = true;
                        continue;
                    };
                    // Most such ranges pass the cells, and would then be routed twice. What is
                    // left to ask is whether the forks know the range's parent.
                    if let Some(end) = section.shared_cell(low, high) {
                        let lookup = Lookup { fitted, section, memory, low, high, is_point: false };
                        *answer = lookup.answer_in_cell(end)
                            && fitted.root.any(memory, (low, high), &|_| true);
                        settled |= 1 << place;
                        continue;
                    }
                    fitted.route(section, memory, low, high)
                }
                Some((_, _, Query::Key(_))) | None => Route::Maybe,
            };
            if let Route::Cells { probe, .. } = route {
                probe.prefetch_directory();
                let slot = &mut open[routed % ROUND];
                (slot.0, slot.1) = (place as u8, probe);
                routed += 1;
            }
            *answer = !matches!(route, Route::No);
        }
        for (_, probe, bank) in &mut open[..routed] {
            *bank = probe.open();
        }
        for &(place, ref probe, bank) in &open[..routed] {
            answers[usize::from(place)] = probe.test(cpu, bank);
        }
        for (place, answer) in answers.iter_mut().enumerate() {
            if *answer && settled >> place & 1 == 0 {
                *answer = lookup(place)
                    .is_none_or(|(fitted, memory, query)| fitted.answer(memory, query));
            }
        }
    }
}
