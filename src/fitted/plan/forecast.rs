//! What the ordered layers would be at any resolutions, from samples of their gaps.

use super::cost::{Forecast, Resolutions, USUAL_WIDTH};
use super::profile::scattered;
use super::shape::{Shape, gaps};
use crate::fitted::cells::Geometry;
use crate::fitted::exact::Draft;
use crate::fitted::fields::Fields;
use crate::fitted::groups::Groups;
use crate::fitted::windows::slots_for;
use crate::key::list::SortedKeys;

pub(super) struct Forecaster {
    keys: usize,
    /// Between neighbouring keys: in the window layer if there are groups, or else in the exact one.
    spacings: Vec<f64>,
    crowds: Crowds,
    /// The slots that the groups take if none shares its entry.
    slots: usize,
}

/// The chance that entries `spacing` mean gaps apart share a cell, at `cells` cells an entry.
fn together(spacing: f64, cells: f64) -> f64 {
    (1.0 - spacing * cells).max(0.0)
}

/// A share from a sample, raised by about its error: a layer that comes out too large must be
/// written again.
fn generous(sum: f64, samples: usize) -> f64 {
    (1.02 * (sum + 1.0) / (samples + 1) as f64).min(1.0)
}

impl Forecaster {
    pub(super) fn new<K: SortedKeys + ?Sized>(
        shape: &Shape<'_, K>,
        keys: &K,
        fields: &Fields,
    ) -> Self {
        let Some((groups, _)) = &shape.groups else {
            let spacing =
                |index: usize| shape.draft.spacing(index, keys.key(index), keys.key(index + 1));
            return Self {
                keys: keys.count(),
                spacings: gaps(keys.count()).map(spacing).collect(),
                crowds: Crowds(Vec::new()),
                slots: 0,
            };
        };
        Self {
            keys: keys.count(),
            spacings: shape.window_spacings(keys, fields),
            crowds: Crowds::new(&shape.draft, groups),
            slots: (0..groups.count() as u32)
                .map(|group| slots_for(groups, &[group], shape.slot_keys))
                .sum(),
        }
    }

    /// The share of neighbours that get different cells.
    fn apart(&self, resolution: f64) -> f64 {
        let cells = libm::exp2(resolution);
        generous(
            self.spacings.iter().map(|&spacing| 1.0 - together(spacing, cells)).sum(),
            self.spacings.len(),
        )
    }

    /// `shape` is the one that it was made for.
    pub(super) fn at<K: SortedKeys + ?Sized>(
        &self,
        shape: &Shape<'_, K>,
        at: Resolutions,
    ) -> Forecast {
        let exact_bytes = |entries: f64| shape.draft.bytes(at.exact, at.hash_bits, entries);
        let Some((groups, gauge)) = &shape.groups else {
            return Forecast {
                bytes: exact_bytes(self.apart(at.exact)),
                shared: 0.0,
                crossed: 0.0,
            };
        };
        let (distinct, shared, crossed) = self.crowds.at(at.exact, at.hash_bits);
        let Some(resolution) = at.windows else {
            return Forecast { bytes: exact_bytes(distinct), shared, crossed };
        };
        // Groups that share an entry pool their keys, and so fill their slots.
        let (keys, groups) = (self.keys as f64, groups.count() as f64);
        let full = keys / shape.slot_keys as f64;
        let slots = full + distinct * (self.slots as f64 - full);
        let all = slots.ceil() as u64 * shape.slot_cells(resolution, self.keys);
        // The first key of a group shares no cell with the key before it.
        let cells = ((groups + self.apart(resolution) * (keys - groups)) as u64).min(all);
        let own = Geometry::new(cells, all).bytes(cells) as usize
            + gauge.bytes()
            + 4 * shape.draft.exact.pieces;
        Forecast { bytes: exact_bytes(slots / groups) + own as f64, shared, crossed }
    }
}

/// For some groups, the spacings to those that come 1, 2, 4, … after them.
struct Crowds(Vec<Vec<f64>>);

impl Crowds {
    /// Each is looked at in every forecast, so there are few.
    const SAMPLES: usize = 96;

    fn new<K: SortedKeys + ?Sized>(draft: &Draft, groups: &Groups<'_, K>) -> Self {
        let spacings = |group: usize| {
            let later = (0..32)
                .map(|power| group + (1 << power))
                .take_while(|&later| later < groups.count());
            let spacings =
                later.map(|later| draft.spacing(group, groups.key(group), groups.key(later)));
            // No cell is wider than this.
            spacings.take_while(|&spacing| spacing < 256.0).collect()
        };
        let samples = gaps(groups.count()).len().min(Self::SAMPLES);
        Self(
            (0..samples)
                .map(|number| spacings(scattered(number, samples, groups.count() - 1)))
                .collect(),
        )
    }

    /// The entries for each group, and the two chances of a [`Forecast`].
    fn at(&self, resolution: f64, hash_bits: u8) -> (f64, f32, f32) {
        let (cells, hashes) = (libm::exp2(resolution), f64::from(1u32 << hash_bits));
        // The chance of any of some events, by the start of its series.
        let any = |expected: f64| 1.0 - 1.0 / (1.0 + expected * (1.0 + expected / 2.0));
        let (mut repeated, mut shared, mut crossed) = (0.0, 0.0, 0.0);
        for spacings in &self.0 {
            let near = spacings
                .iter()
                .map(|&spacing| together(spacing, cells))
                .take_while(|&chance| chance > 0.0);
            // The groups after this one that have its entry. As many again come before it.
            let after = near
                .enumerate()
                .map(|(power, chance)| chance * f64::from(1u32 << power))
                .sum::<f64>()
                / hashes;
            repeated += if hash_bits == 0 { after.min(1.0) } else { any(after) };
            shared += any(2.0 * after);
            crossed += any(2.0 * after * f64::from(USUAL_WIDTH));
        }
        // A sample cannot see a rate below that of evenly spread groups.
        let (samples, even) = (self.0.len().max(1) as f64, 1.0 / (cells * hashes));
        let at_least = |sum: f64, least: f64| (sum / samples).max(any(least)) as f32;
        (
            generous(samples - repeated, self.0.len()),
            at_least(shared, even),
            at_least(crossed, even * f64::from(USUAL_WIDTH)),
        )
    }
}
