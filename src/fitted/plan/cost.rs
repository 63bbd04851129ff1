//! The one cost, and spending a budget to lower it.
//!
//! **The cost is the weighted share of trials that pass every layer.** Bytes go, a step at a time,
//! to whichever layer lowers it most for each byte. The order of the steps does not depend on the
//! budget, which only says where to stop, so a larger budget takes nothing from any layer.

use crate::bits::log2;
use crate::filter::ribbon::Ribbon;
use crate::fitted::groups::MAX_HASH_BITS;

/// The resolution that a trial needs if no resolution tells it from a stored key.
pub(super) const NEVER: i8 = 60;

/// The exact layer starts at one cell for 256 entries, which costs it next to nothing.
pub(super) const COARSEST: f64 = -8.0;
const FINEST: f64 = 40.0;

/// An ordered layer may gain nothing until it resolves a whole field, so it may take long steps.
const STEPS: [u8; 6] = [1, 2, 4, 7, 10, 14];

/// The resolution at which a window layer gains most for each byte, at about two bits of overhead.
const FIRST_WINDOWS: f64 = 2.0;

/// Past a rate of one in 16 million, a prefix layer leaves its bits to the others.
const MOST_PLANES: u8 = 24;

/// A range within a group is taken to be this many of its mean gaps wide. Wider ones are seldom
/// empty. Each group that shares the slots has that chance of a key in it.
pub(super) const USUAL_WIDTH: f32 = 0.25;

/// The bytes a key that the default budget leaves after the point layer. No long step crosses this
/// mark, where most filters stop: half of one buys nothing.
const USUAL_BYTES: f64 = 14.0 / 8.0;

/// The bytes a key of a step that is short: a bit of resolution, or a plane, and a margin.
const SHORT_STEP: f64 = 1.3 / 8.0;

/// An empty scan.
pub(super) struct Trial {
    pub(super) weight: f32,
    pub(super) group: Group,
    /// The resolution from which each ordered layer tells it from its neighbours.
    pub(super) exact: i8,
    pub(super) windows: i8,
    /// The prefix layers that do not hold its prefix, a bit each.
    pub(super) layers: u64,
}

/// Whether a scan stays within one group of the exact layer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Group {
    Several,
    Absent,
    Stored,
}

/// The resolution at which a cell is `spacing` mean gaps wide.
pub(super) fn need_for(spacing: f64) -> i8 {
    if spacing > 0.0 {
        (-log2(spacing.min(1e9) as f32)).round().min(NEVER.into()) as i8
    } else {
        NEVER
    }
}

/// An ordered layer's resolution is the log of its cells for each entry.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Resolutions {
    pub(crate) exact: f64,
    pub(crate) hash_bits: u8,
    pub(crate) windows: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sizes {
    pub(crate) ordered: Resolutions,
    /// The planes of each prefix layer that could be built.
    pub(crate) prefixes: Vec<f64>,
}

/// What the ordered layers would be at some resolutions.
#[derive(Clone, Copy)]
pub(super) struct Forecast {
    pub(super) bytes: f64,
    /// The chance that a group shares its entry with another.
    pub(super) shared: f32,
    /// The chance that a range in a group meets a key of those others.
    pub(super) crossed: f32,
}

pub(super) struct Prices<'a> {
    pub(super) forecast: &'a dyn Fn(Resolutions) -> Forecast,
    pub(super) start: Resolutions,
    pub(super) keys: f64,
    pub(super) has_groups: bool,
    /// The entries of each prefix layer.
    pub(super) entries: &'a [f64],
}

fn halved(times: i32) -> f32 {
    f32::from_bits(((127 - times.clamp(-100, 100)) as u32) << 23)
}

/// The chance that a trial passes cells: it shares one with its neighbour, or, as any query may,
/// falls in some other occupied one.
fn passes_cells(resolution: i32, need: i8) -> f32 {
    let anywhere = 1.0 / (1.0 + halved(-resolution));
    anywhere + (1.0 - anywhere) * (1.0 - halved(i32::from(need) - resolution)).max(0.0)
}

impl Trial {
    /// The chance that it passes both ordered layers, at whole resolutions.
    fn passes(&self, at: Resolutions, Forecast { shared, crossed, .. }: Forecast) -> f32 {
        let cell = || passes_cells(at.exact as i32, self.exact);
        let window =
            || at.windows.map_or(1.0, |windows| passes_cells(windows as i32, self.windows));
        let or_crossed = |own: f32, others: f32| own + (1.0 - own) * others;
        match self.group {
            Group::Several => cell(),
            Group::Absent => {
                (cell() * halved(at.hash_bits.into())).max(shared.min(cell()))
                    * or_crossed(window(), crossed.max(USUAL_WIDTH))
            }
            Group::Stored => or_crossed(window(), crossed),
        }
    }

    fn layers(&self) -> impl Iterator<Item = usize> {
        let sets = std::iter::successors(Some(self.layers), |set| Some(set & set.wrapping_sub(1)));
        sets.take_while(|&set| set != 0).map(|set| set.trailing_zeros() as usize)
    }
}

/// The largest value from `low` to `high` that `fits`, or else `low`.
fn most(mut low: f64, mut high: f64, fits: impl Fn(f64) -> bool) -> f64 {
    while high - low > 0.004 {
        let middle = low.midpoint(high);
        if fits(middle) { low = middle } else { high = middle }
    }
    low
}

/// The resolutions that one step leads to.
fn steps_from(at: Resolutions, has_groups: bool) -> impl Iterator<Item = Resolutions> {
    let steps = STEPS.into_iter().flat_map(move |step| {
        let exact = Resolutions { exact: at.exact + f64::from(step), ..at };
        let hash_bits = Resolutions { hash_bits: at.hash_bits + step, ..at };
        let windows =
            Resolutions { windows: Some(at.windows.unwrap_or(-1.0) + f64::from(step)), ..at };
        // Windows are of no use to groups that share their slots, nor is parting those without them.
        let both = Resolutions { windows: Some(FIRST_WINDOWS), ..hash_bits };
        let kinds = if at.windows.is_none() { 4 } else { 3 };
        [exact, hash_bits, windows, both].into_iter().take(if has_groups { kinds } else { 1 })
    });
    steps.filter(|to| {
        to.exact <= FINEST && to.hash_bits <= MAX_HASH_BITS && to.windows <= Some(FINEST)
    })
}

/// As much of the step from `at` to `to` as `fits`.
fn part_of_step(
    at: Resolutions,
    to: Resolutions,
    fits: impl Fn(Resolutions) -> bool,
) -> Resolutions {
    let mut reached = at;
    if to.windows != at.windows && fits(Resolutions { windows: at.windows.or(Some(-2.0)), ..to }) {
        let with =
            |windows: f64| Resolutions { windows: Some(windows), hash_bits: to.hash_bits, ..at };
        reached = with(most(at.windows.unwrap_or(-2.0), to.windows.unwrap_or(0.0), |windows| {
            fits(with(windows))
        }));
    } else {
        // The hash takes whole bits, and the cells whatever those leave.
        let whole = (at.hash_bits..=to.hash_bits)
            .rev()
            .find(|&hash_bits| fits(Resolutions { hash_bits, ..at }));
        reached.hash_bits = whole.unwrap_or(at.hash_bits);
        reached.exact = most(at.exact, to.exact.max(at.exact + 0.99), |exact| {
            fits(Resolutions { exact, ..reached })
        });
    }
    if fits(reached) { reached } else { at }
}

/// Bits of resolution given up for bits of hash, or the other way round.
fn trades_from(at: Resolutions) -> impl Iterator<Item = Resolutions> {
    let trade = move |bits: i8| {
        let hash_bits =
            at.hash_bits.checked_add_signed(bits).filter(|&bits| bits <= MAX_HASH_BITS)?;
        Some(Resolutions { exact: at.exact - f64::from(bits), hash_bits, ..at })
            .filter(|to| to.exact >= COARSEST)
    };
    // Cells give bounds only once they outnumber the entries, which may take every bit of hash.
    let all = -(at.hash_bits as i8);
    [1, -1, 3, -3].into_iter().chain((all < -3).then_some(all)).filter_map(trade)
}

/// Where the ordered layers end up at the usual budget, and about the cost there.
///
/// Cells and hash bits both part groups, and the first steps cannot tell which will do it better in
/// the end. So this walk may trade one for the other.
pub(super) fn preview(trials: &[Trial], prices: &Prices<'_>) -> (Resolutions, f32) {
    let (sizes, cost) = walk(trials, prices, USUAL_BYTES * prices.keys, None);
    (sizes.ordered, cost)
}

/// The sizes that `budget` bytes buy. This walk trades nothing, and up to the usual budget takes no
/// more cells or hash bits than a [`preview`] `kept`.
pub(super) fn spend(
    trials: &[Trial],
    prices: &Prices<'_>,
    budget: f64,
    kept: Option<Resolutions>,
) -> Sizes {
    let any = Resolutions { exact: FINEST, hash_bits: MAX_HASH_BITS, windows: None };
    walk(trials, prices, budget, kept.or(Some(any))).0
}

fn walk(
    trials: &[Trial],
    prices: &Prices<'_>,
    budget: f64,
    kept: Option<Resolutions>,
) -> (Sizes, f32) {
    let mut at = prices.start;
    let (mut planes, mut hashed) = (vec![0u8; prices.entries.len()], 0.0);
    let plane_bytes: Vec<f64> =
        prices.entries.iter().map(|&entries| Ribbon::bytes_for(entries, 8.0) / 8.0).collect();
    // Where the ordered layers are, and then their steps; and each trial's chance at each of those.
    let (mut offers, mut chances): (Vec<(Resolutions, f64)>, Vec<f32>) = Default::default();
    loop {
        if offers.is_empty() {
            let trades = trades_from(at).filter(|_| prices.has_groups && kept.is_none());
            let all = std::iter::once(at).chain(steps_from(at, prices.has_groups)).chain(trades);
            let all: Vec<_> = all.map(|to| (to, (prices.forecast)(to))).collect();
            offers.extend(all.iter().map(|(to, forecast)| (*to, forecast.bytes)));
            chances.clear();
            chances.extend(
                trials.iter().flat_map(|trial| {
                    all.iter().map(|(to, forecast)| trial.passes(*to, *forecast))
                }),
            );
        }
        let (mut costs, mut prefix_gains) = ([0.0; 1 + 4 * STEPS.len() + 5], [0.0; 64]);
        for (trial, chances) in trials.iter().zip(chances.chunks_exact(offers.len())) {
            let weight =
                trial.weight * halved(trial.layers().map(|layer| i32::from(planes[layer])).sum());
            trial.layers().for_each(|layer| prefix_gains[layer] += weight * chances[0] / 2.0);
            costs.iter_mut().zip(chances).for_each(|(cost, chance)| *cost += weight * chance);
        }
        let spent = offers[0].1;
        let ordered_steps = offers
            .iter()
            .zip(costs)
            .map(|(&(to, bytes), cost)| (Step::Ordered(to), bytes - spent, costs[0] - cost));
        let prefix_steps = (0..planes.len())
            .filter(|&layer| planes[layer] < MOST_PLANES)
            .map(|layer| (Step::Prefix(layer), plane_bytes[layer], prefix_gains[layer]));
        let worth = |&(_, price, gain): &(Step, f64, f32)| f64::from(gain) / price.max(1.0);
        // Smaller gains than this are rounding.
        let steps = ordered_steps.chain(prefix_steps).filter(|step| step.2 > 1e-5 * costs[0]);
        let (left, to_mark) = (budget - hashed - spent, USUAL_BYTES * prices.keys - hashed - spent);
        let is_kept = |step: &Step| match (step, kept) {
            (Step::Ordered(to), Some(kept)) => {
                to.exact <= kept.exact.ceil() && to.hash_bits <= kept.hash_bits
            }
            _ => true,
        };
        let short = SHORT_STEP * prices.keys;
        let steps = steps.filter(|(step, price, _)| {
            to_mark < short / 2.0 && *price <= short
                || to_mark < 0.0
                || *price <= to_mark + short && is_kept(step)
        });
        let mut last =
            Sizes { ordered: at, prefixes: planes.iter().map(|&planes| planes.into()).collect() };
        let Some((step, price, gain)) =
            steps.max_by(|a, b| worth(a).total_cmp(&worth(b))).filter(|_| left > 0.0)
        else {
            return (last, costs[0]);
        };
        match step {
            Step::Ordered(to) if price <= left => (at, _) = (to, offers.drain(..)),
            Step::Prefix(layer) if price <= left => {
                (planes[layer], hashed) = (planes[layer] + 1, hashed + price)
            }
            Step::Ordered(to) => {
                last.ordered =
                    part_of_step(at, to, |to| (prices.forecast)(to).bytes <= budget - hashed)
            }
            Step::Prefix(layer) => last.prefixes[layer] += left / price,
        }
        if price > left {
            return (last, costs[0] - gain * (left / price) as f32);
        }
    }
}

#[derive(Clone, Copy)]
enum Step {
    Ordered(Resolutions),
    Prefix(usize),
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: Resolutions = Resolutions { exact: COARSEST, hash_bits: 0, windows: None };

    fn spend_on(trials: &[Trial], budget: f64) -> Sizes {
        let forecast = |at: Resolutions| {
            let bits = at.exact + f64::from(at.hash_bits);
            let bytes = 125.0 * (bits - COARSEST + at.windows.map_or(0.0, |windows| windows + 4.0));
            let shared = passes_cells(bits as i32, -NEVER);
            Forecast { bytes, shared, crossed: shared * USUAL_WIDTH }
        };
        spend(
            trials,
            &Prices {
                forecast: &forecast,
                start: START,
                keys: 1000.0,
                has_groups: true,
                entries: &[100.0, 1000.0],
            },
            budget,
            None,
        )
    }

    #[test]
    fn bytes_go_only_to_layers_that_reject_something() {
        let sizes = spend_on(
            &[Trial {
                weight: 1.0,
                group: Group::Several,
                exact: NEVER,
                windows: NEVER,
                layers: 2,
            }],
            1_000.0,
        );
        assert_eq!(sizes.ordered, START);
        assert!(sizes.prefixes[0] == 0.0 && (6.9..7.2).contains(&sizes.prefixes[1]), "{sizes:?}");
    }

    #[test]
    fn a_larger_budget_takes_nothing_from_any_layer() {
        let trials = [
            (Group::Several, 3, NEVER, 1),
            (Group::Stored, NEVER, 6, 0),
            (Group::Absent, 9, NEVER, 2),
        ]
        .map(|(group, exact, windows, layers)| Trial {
            weight: 1.0,
            group,
            exact,
            windows,
            layers,
        });
        let all: Vec<Sizes> =
            (1..80).map(|step| spend_on(&trials, 100.0 * f64::from(step))).collect();
        for pair in all.windows(2) {
            let (less, more) = (pair[0].ordered, pair[1].ordered);
            assert!(
                less.exact.floor() <= more.exact
                    && less.hash_bits <= more.hash_bits
                    && less.windows <= more.windows
            );
            assert!(
                pair[0].prefixes.iter().zip(&pair[1].prefixes).all(|(less, more)| less <= more)
            );
        }
    }
}
