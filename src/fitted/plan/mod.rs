//! Choosing a layout. Nothing here writes a bit.
//!
//! 1. [`points`] sets aside the point layer's share, by the settings alone.
//! 2. [`profile`] finds the fields of the keys, and from them the [`Shape`] of the ordered layers.
//! 3. [`trials`] makes empty scans of each kind that those fields suggest.
//! 4. [`cost`] spends the other bytes so that the fewest of them pass.

mod cost;
mod forecast;
pub(crate) mod points;
mod profile;
mod shape;
mod trials;

use std::cell::OnceCell;

use super::fields::Fields;
use super::groups::Grouping;
use super::prefixes::{Depth, MAX_PREFIX_LAYERS};
use crate::Settings;
use crate::budget::Budget;
use crate::key::list::SortedKeys;
use cost::{Prices, Trial};
pub(super) use cost::{Resolutions, Sizes};
use forecast::Forecaster;
use points::PointPlan;
use profile::Profile;
pub(super) use shape::Shape;

/// At this cost, about one scan in a hundred passes, beside the seeks. No other shape is tried.
const GOOD_ENOUGH: f32 = 0.04;

/// A filter of few keys may take this much beyond its budget, for its first piece. The allowance
/// fades out by the key count at which it is a twentieth of a bit a key.
const FIRST_PIECE_BYTES: f64 = 24.0;
const FADED_AT_KEYS: f64 = 4096.0;

pub(super) struct Plan<'a, K: ?Sized> {
    /// All that the memory may take.
    pub(super) bytes: f64,
    pub(super) points: PointPlan,
    pub(super) fields: Fields,
    pub(super) shape: Shape<'a, K>,
    /// Where a prefix layer could be, and about how many entries it would have.
    pub(super) depths: Vec<(Depth, f64)>,
    pub(super) sizes: Sizes,
}

impl<'a, K: SortedKeys + ?Sized> Plan<'a, K> {
    /// There must be a key.
    pub(super) fn new(keys: &'a K, budget: Budget, settings: &Settings) -> Self {
        let (count, (min_len, max_len)) = (keys.count(), keys.lengths());
        let bytes =
            budget.bytes as f64 + FIRST_PIECE_BYTES * (1.0 - count as f64 / FADED_AT_KEYS).max(0.0);
        let mut points = PointPlan::new(count, min_len == max_len, budget, settings);
        let profile = Profile::new(keys);
        let (depths, free) = (profile.depths(count), bytes - points.bytes);
        let (places, entries): (Vec<Depth>, Vec<f64>) = depths.iter().copied().unzip();
        let candidate = |shape: Shape<'a, K>| {
            let (trials, forecast) = (
                trials::trials(keys, &profile, &shape, &places),
                Forecaster::new(&shape, keys, &profile.fields),
            );
            Candidate {
                shape,
                trials,
                forecast,
                entries: &entries,
                keys: count as f64,
                preview: OnceCell::new(),
            }
        };
        let of_groups =
            |grouping| candidate(Shape::of_groups(keys, &profile.fields, grouping, free));

        let grouping = profile.grouping(count);
        let mut candidates: Vec<_> = grouping.map(of_groups).into_iter().collect();
        // Cutting whole keys takes most of the time, so it is not tried where it could not win.
        let could_win = |grouped: &Candidate<'a, '_, K>| {
            max_len <= 8
                || profile.is_dense(grouping)
                || grouped.shape.wastes_windows(keys, &profile.fields)
        };
        if candidates.first().is_none_or(could_win) {
            let shape = Shape::of_whole_keys(keys, free);
            // An exact layer without false positives needs no other, but points are faster with theirs.
            if let Some(lossless) = shape.draft.lossless_bytes().filter(|&size| size <= bytes) {
                points.bytes = points.bytes.min(bytes - lossless);
                let ordered = Resolutions { exact: f64::INFINITY, hash_bits: 0, windows: None };
                let sizes = Sizes { ordered, prefixes: Vec::new() };
                return Self {
                    bytes: lossless + points.bytes,
                    points,
                    fields: Fields::default(),
                    shape,
                    depths,
                    sizes,
                };
            }
            candidates.push(candidate(shape));
        }
        // Names that branch at every letter crowd some cells whatever the resolution.
        if let Some(grouping) =
            grouping.filter(|_| candidates.iter().all(|tried| tried.preview().1 > GOOD_ENOUGH))
        {
            candidates.push(of_groups(Grouping { ordered: 0, ..grouping }));
        }
        // They are compared at one budget, so that a larger one trades no kind of scan for another.
        let cheaper = |best: usize, other: usize| {
            if candidates[other].preview().1 < candidates[best].preview().1 { other } else { best }
        };
        let best = (1..candidates.len()).fold(0, cheaper);
        let best = candidates.swap_remove(best);
        let kept = best.shape.groups.as_ref().map(|_| best.preview().0);
        let sizes = best.with_prices(|prices| cost::spend(&best.trials, prices, free, kept));
        Self { bytes, points, fields: profile.fields.clone(), shape: best.shape, depths, sizes }
    }
}

/// A shape, and all that is needed to weigh it.
struct Candidate<'a, 'b, K: ?Sized> {
    shape: Shape<'a, K>,
    trials: Vec<Trial>,
    forecast: Forecaster,
    entries: &'b [f64],
    keys: f64,
    preview: OnceCell<(Resolutions, f32)>,
}

impl<K: SortedKeys + ?Sized> Candidate<'_, '_, K> {
    fn with_prices<T>(&self, work: impl FnOnce(&Prices<'_>) -> T) -> T {
        let Self { shape, entries, keys, .. } = self;
        let forecast = |at| self.forecast.at(shape, at);
        work(&Prices {
            forecast: &forecast,
            start: shape.start(),
            keys: *keys,
            has_groups: shape.groups.is_some(),
            entries,
        })
    }

    fn preview(&self) -> (Resolutions, f32) {
        *self.preview.get_or_init(|| self.with_prices(|prices| cost::preview(&self.trials, prices)))
    }
}

impl Profile {
    /// Whether a field all but ends the key: it tells nearly all keys apart, and nothing varies after it.
    fn is_last(&self, field: usize, keys: usize) -> bool {
        field + 1 == self.traits.len() && self.traits[field].prefixes > 0.9 * keys as f64
    }

    /// The field that scans most likely ask ranges of.
    fn ranged_field(&self) -> Option<usize> {
        self.ranged_field_from(0)
    }

    /// The last number that still tells keys apart; or failing that, the last at all.
    fn ranged_field_from(&self, first: usize) -> Option<usize> {
        let numbers = (first..self.traits.len())
            .filter(|&field| self.traits[field].is_quantity && !self.traits[field].has_few_values);
        numbers.max_by_key(|&field| self.traits[field].is_asked)
    }

    /// The groups for the exact layer, unless it had best hold whole keys.
    ///
    /// It keeps the order of fields for as long as each of their groups can have a piece, and of
    /// one more. The window layer starts at the ranged field.
    fn grouping(&self, keys: usize) -> Option<Grouping> {
        let ordered = self.traits.iter().position(|traits| !traits.has_large_groups)? + 1;
        let ranged = self.ranged_field_from(ordered);
        // If that last field is the ranged one, and tells most keys apart, they form no groups.
        let is_ungrouped = self.ranged_field() == Some(ordered - 1)
            && ordered > 1
            && self.traits[ordered - 1].prefixes > keys as f64 / 2.0;
        (ordered < self.traits.len() && !is_ungrouped)
            .then(|| Grouping { fields: ranged.unwrap_or(ordered), ordered })
    }

    /// Whether the last ordered field uses most of its values, so that pieces could go on past it.
    fn is_dense(&self, grouping: Option<Grouping>) -> bool {
        grouping.is_some_and(|grouping| self.traits[grouping.ordered - 1].is_dense)
    }

    /// Where a prefix layer could be, and about how many entries it would have.
    fn depths(&self, keys: usize) -> Vec<(Depth, f64)> {
        // The groups of a window layer need hash bits anyway, which do the same for less.
        let windowed = self.grouping(keys).map(|grouping| grouping.fields).filter(|&fields| {
            self.ranged_field() == Some(fields)
                && self.traits[fields - 1].prefixes > keys as f64 / 16.0
        });
        let fields = self.fields.0.len();
        let ends = self
            .traits
            .iter()
            .take(fields)
            .enumerate()
            .filter(|&(field, traits)| traits.is_asked && windowed != Some(field + 1));
        let ends =
            ends.map(|(field, traits)| (Depth { fields: field + 1, bytes: 0 }, traits.prefixes));
        let lengths =
            self.lengths.iter().map(|&(bytes, entries)| (Depth { fields, bytes }, entries));
        ends.chain(lengths).take(MAX_PREFIX_LAYERS).collect()
    }
}
