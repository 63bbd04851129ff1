//! Lookups that overlap their cache misses, in one filter or across several.

use super::Fitted;
use super::cells::{Block, Probe};
use super::exact::Route;
use crate::filter::Query;
use crate::filter::cpu::{Cpu, Task, dispatch};

/// How many lookups are in flight together.
pub(crate) const ROUND: usize = 32;

/// A filter, its memory and a query.
type Lookup<'a> = (&'a Fitted, &'a [u8], Query<'a>);

/// Answers up to [`ROUND`] lookups. Where there is none, the answer is "maybe".
#[inline(always)]
pub(crate) fn answer_round<'a>(lookup: impl Fn(usize) -> Option<Lookup<'a>>, answers: &mut [bool]) {
    dispatch(Round { lookup, answers });
}

struct Round<'a, L> {
    lookup: L,
    answers: &'a mut [bool],
}

impl<'a, L: Fn(usize) -> Option<Lookup<'a>>> Task for Round<'_, L> {
    type Output = ();

    /// Each stage reads what the stage before it prefetched: directory, block, bottom layer.
    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) {
        let Self { lookup, answers } = self;
        let mut open = [(0u8, Probe::default(), Block::default(), false); ROUND];
        let (mut blurred, mut routed, mut refined) = ([0u8; ROUND], 0, 0);
        for (place, answer) in answers.iter_mut().enumerate() {
            let route = match lookup(place) {
                Some((fitted, bytes, query)) => fitted.route_query(bytes, query),
                None => Route::Maybe,
            };
            if let Route::Cells { probe, lossless } = route {
                probe.prefetch_directory();
                let slot = &mut open[routed % ROUND];
                (slot.0, slot.1, slot.3) = (place as u8, probe, lossless);
                routed += 1;
            }
            *answer = !matches!(route, Route::No);
        }
        for (_, probe, block, _) in &mut open[..routed] {
            *block = probe.open();
        }
        for &(place, ref probe, block, lossless) in &open[..routed] {
            let maybe = probe.test(cpu, block);
            answers[usize::from(place)] = maybe;
            if maybe && !lossless {
                match lookup(place.into()) {
                    Some((fitted, bytes, Query::Words(low, _))) => {
                        fitted.prefetch_bottom(bytes, low)
                    }
                    Some((fitted, bytes, Query::Key(key))) => fitted.prefetch_bottom(bytes, key),
                    _ => {}
                }
                blurred[refined] = place;
                refined += 1;
            }
        }
        for place in blurred[..refined].iter().map(|&place| usize::from(place)) {
            answers[place] = lookup(place).is_none_or(|(fitted, bytes, query)| match query {
                Query::Empty => false,
                Query::Words(low, high) => fitted.refine(bytes, low, high, false),
                Query::Key(key) => fitted.refine(bytes, key, key, true),
                Query::Span(low, high) => fitted.refine(bytes, low, high, false),
            });
        }
    }
}
