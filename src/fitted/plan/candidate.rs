//! Choosing what a section's exact layer holds: whole keys, or groups.

use super::buyer::Buyer;
use super::cost::Model;
use super::depths;
use super::outline::Outline;
use super::points::USUAL_RANGE_BITS;
use super::prices::Prices;
use super::profile::Profile;
use super::sampling::scattered;
use super::sections::BYTES_PER_SECTION;
use super::spend::spend;
use super::tiering::Tiering;
use super::trials::{self, Trial};
use crate::fitted::prefixes::Depth;
use crate::key::list::SortedKeys;
use crate::key::sublist::Sublist;

/// Cutting whole keys into pieces is the slowest part of planning. So it is first tried on a few
/// runs of neighbouring keys, each long enough to hold some groups and to repay a piece.
const RUNS: usize = 4;
const SHORTEST_RUN: usize = 256;

/// A small section seldom buys more than so many times the usual bits for each key, unless it is so
/// small that its headers take those.
const MOST_WEALTH: f64 = 2.0;

/// An outline, and all that is needed to size it.
pub(super) struct Candidate<'a, K: ?Sized> {
    pub(super) outline: Outline<'a, K>,
    /// Where a prefix layer could be, and about how many entries it would have.
    pub(super) depths: Vec<(Depth, f64)>,
    pub(super) model: Model,
    pub(super) prices: Prices,
}

impl<'a, K: SortedKeys + ?Sized> Candidate<'a, K> {
    /// The cheaper outline for `keys`, whose layers will have about `bytes` bytes. That is `wealth`
    /// times as many for each key as the whole filter has.
    pub(super) fn best(
        keys: &'a Sublist<'a, K>,
        profile: &Profile,
        bytes: f64,
        wealth: f64,
        is_left_over: bool,
    ) -> Self {
        let scans = profile.scans(keys.count(), is_left_over);
        let (trials, depths) =
            (trials::draw(keys, profile, &scans), depths::serving(profile, &scans));
        let of = |tiering| Self::new(keys, (profile, tiering), &trials, depths.clone(), bytes);
        let Some(tiering) = Tiering::serving(profile, &scans) else { return of(None) };
        let grouped = of(Some(tiering));
        let to_beat = grouped.usual_cost(wealth);
        if let Some(runs) = sample_runs(keys) {
            let share = runs.count() as f64 / keys.count() as f64;
            let depths = depths.iter().map(|&(depth, entries)| (depth, share * entries)).collect();
            let trials = trials::draw(&runs, profile, &scans);
            let whole = Candidate::new(&runs, (profile, None), &trials, depths, share * bytes);
            if whole.usual_cost(wealth) > to_beat {
                return grouped;
            }
        }
        let whole = of(None);
        if whole.usual_cost(wealth) <= to_beat { whole } else { grouped }
    }

    fn new(
        keys: &'a Sublist<'a, K>,
        (profile, tiering): (&Profile, Option<Tiering>),
        trials: &[Trial],
        depths: Vec<(Depth, f64)>,
        bytes: f64,
    ) -> Self {
        let outline = Outline::new(keys, &profile.fields, tiering, bytes);
        let (model, prices) =
            (Model::new(&outline, trials, &depths), Prices::new(&outline, &depths));
        Self { outline, depths, model, prices }
    }

    /// Its cost at the default budget. Comparing outlines there keeps a larger budget from tipping the
    /// choice, and so from losing a kind of scan that a smaller one served.
    fn usual_cost(&self, wealth: f64) -> f32 {
        let usual = USUAL_RANGE_BITS / 8.0 * self.outline.keys.count() as f64;
        let budget = (wealth.max(1.0) * usual).min((MOST_WEALTH * usual).max(BYTES_PER_SECTION));
        if self.outline.lossless_bytes(budget).is_some() {
            return 0.0;
        }
        spend(&mut [Buyer::new(&self.model, &self.prices)], self.outline.keys.count(), budget)
    }
}

/// A few runs with a 64th of the keys between them, unless those would be most of them.
fn sample_runs<'a, K: SortedKeys + ?Sized>(keys: &Sublist<'a, K>) -> Option<Sublist<'a, K>> {
    let len = (keys.count() / (64 * RUNS)).max(SHORTEST_RUN);
    let starts = Some(keys.count() / len).filter(|&starts| starts >= 2 * RUNS)?;
    let ranges: Vec<_> = scattered(RUNS, starts).map(|at| at * len..(at + 1) * len).collect();
    Some(keys.select(&ranges))
}
