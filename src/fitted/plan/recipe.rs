//! What the planner hands to the writer for one section.

use super::dials::Dials;
use super::outline::Outline;
use crate::fitted::fields::Fields;
use crate::fitted::prefixes::Depth;
use crate::key::list::SortedKeys;
use crate::key::sublist::Sublist;

pub(crate) struct SectionPlan<'a, K: ?Sized> {
    pub(crate) outline: Outline<'a, K>,
    pub(crate) recipe: Recipe,
}

impl<'a, K: SortedKeys + ?Sized> SectionPlan<'a, K> {
    /// The least that a section can have in place of `outline`: one cell for all of its keys.
    pub(super) fn of_one_cell(keys: &'a Sublist<'a, K>, fields: &Fields) -> Self {
        let outline = Outline::new(keys, fields, None, 0.0);
        // The writer finds no finer resolution that fits in no bytes.
        let dials = Some(Dials::coarsest(&outline));
        let recipe = Recipe { dials, ordered_bytes: 0.0, entry_share: 1.0, prefixes: Vec::new() };
        Self { outline, recipe }
    }
}

/// The sizes of one section's layers.
#[derive(Debug, Clone)]
pub(crate) struct Recipe {
    /// With none, the exact layer is lossless: it holds whole keys, and has no false positive.
    pub(crate) dials: Option<Dials>,
    /// What the ordered layers may take. The writer fits the last one's resolution to that.
    pub(crate) ordered_bytes: f64,
    /// About the share of keys or groups that get an entry of their own.
    pub(crate) entry_share: f64,
    pub(crate) prefixes: Vec<PrefixRecipe>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct PrefixRecipe {
    pub(crate) depth: Depth,
    pub(crate) planes: f64,
    /// About what those planes take.
    pub(crate) bytes: f64,
}

impl Recipe {
    pub(super) fn lossless(ordered_bytes: f64) -> Self {
        Self { dials: None, ordered_bytes, entry_share: 1.0, prefixes: Vec::new() }
    }

    pub(crate) fn bytes(&self) -> f64 {
        self.ordered_bytes + self.prefixes.iter().map(|layer| layer.bytes).sum::<f64>()
    }

    /// The recipe for `factor` times as many keys.
    pub(super) fn times(&self, factor: f64) -> Self {
        let prefixes = self
            .prefixes
            .iter()
            .map(|&layer| PrefixRecipe { bytes: factor * layer.bytes, ..layer });
        Self { ordered_bytes: factor * self.ordered_bytes, prefixes: prefixes.collect(), ..*self }
    }
}
