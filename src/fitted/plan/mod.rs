//! Choosing the layers and their sizes. Nothing here writes a bit.
//!
//! 1. [`points`] sets aside the point layer's share, by the settings alone.
//! 2. [`sections`] divides the keys where their form changes.
//! 3. [`profile`] finds each section's fields.
//! 4. [`scans`] says which scans those suggest, [`trials`] makes empty scans of each kind, and
//!    [`depths`] lists the prefix layers that could reject them.
//! 5. [`candidate`] chooses an [`outline`] of the ordered layers, with or without a [`tiering`].
//! 6. For any setting of the [`dials`], [`cost`] predicts the trials that pass, from how the keys are
//!    [`crowding`], and [`prices`] predicts the bytes.
//! 7. [`spend`] shares out the bytes among the [`buyer`]s, one for each section. Each ends with a [`recipe`].
//!
//! For keys like those of the last plan, [`precedent`] repeats that plan's forks, fields and recipes,
//! and only draws the outlines anew. `docs/fitting.md` follows an example, and has a glossary.

mod buyer;
mod candidate;
mod cost;
mod crowding;
mod depths;
mod dials;
mod outline;
pub(crate) mod points;
mod precedent;
#[cfg(test)]
mod predictions;
mod prices;
mod profile;
mod recipe;
mod sampling;
mod scans;
mod sections;
mod spend;
mod tiering;
mod trials;

use super::fields::{Fields, MAX_FIELDS};
use crate::key::list::SortedKeys;
use buyer::Buyer;
use candidate::Candidate;
pub(super) use dials::{Dials, OrderedLayer};
pub(super) use outline::{GroupOutline, Outline};
pub(crate) use precedent::Precedent;
pub(crate) use prices::exact_overhead_bits;
use profile::Profile;
pub(super) use recipe::{PrefixRecipe, Recipe, SectionPlan};
pub(super) use sections::{Division, ForkPlan};
use spend::spend;

/// About the bytes that each section after the first adds to the header, with its divider.
const SECTION_BYTES: f64 = 56.0;

/// Left-over bytes that would reject under this share of a section's trials go to the points instead.
/// That spares the time to build its layers.
const LEAST_REJECTED: f32 = 0.1;

#[derive(Clone, Copy)]
pub(super) struct Allowance {
    /// What all layers but the point layer may take.
    pub(super) bytes: f64,
    /// What a lossless exact layer may take. It answers points too, and so may use their share.
    pub(super) if_lossless: f64,
    /// The points or the extracted prefixes have taken much of what these layers usually get.
    pub(super) is_left_over: bool,
}

/// What is known of the keys before they are looked at.
pub(crate) enum Hint<'a> {
    None,
    /// They follow the keys of the last plan, as a filter's partitions or a level's files do.
    Follows(&'a mut Precedent),
    /// They have no fields. The words of pairs often seem to, but no query would end where those do.
    NoFields,
    /// No range will be asked of them, so their layers get one cell.
    #[cfg_attr(not(feature = "plugin"), allow(dead_code))]
    NoRanges,
}

/// Plans a filter of at least one key, and gives the plan to `write`. A precedent is brought up to date.
pub(super) fn with_plan<K: SortedKeys + ?Sized, T>(
    keys: &K,
    allowance: Allowance,
    mut hint: Hint<'_>,
    write: impl FnOnce(&Division<'_, K>, Vec<SectionPlan<'_, K>>) -> T,
) -> T {
    if let Hint::NoRanges = hint {
        let whole = Division::whole(keys);
        return write(
            &whole,
            vec![SectionPlan::of_one_cell(&whole.sections[0], &Fields::default())],
        );
    }
    if let Hint::Follows(precedent) = &mut hint
        && let Some(division) = precedent.divide(keys, allowance.bytes)
        && let Some(plans) = precedent.repeat(&division, allowance.for_sections(&division))
    {
        return write(&division, plans);
    }
    let most_fields = if matches!(hint, Hint::NoFields) { 0 } else { MAX_FIELDS };
    let most_sections = match &hint {
        Hint::Follows(precedent) => precedent.affordable_sections(keys.count()),
        _ => usize::MAX,
    };
    let (division, profiles) = Division::find(keys, allowance.bytes, most_fields, most_sections);
    let plans = plan_sections(&division, &profiles, allowance);
    if let Hint::Follows(precedent) = hint {
        precedent.renew(&division, &plans, allowance.bytes);
    }
    write(&division, plans)
}

impl Allowance {
    /// What the forks and the headers leave of it.
    fn for_sections<K: ?Sized>(self, division: &Division<'_, K>) -> Self {
        let forks: f64 = division.nodes.iter().flatten().map(|fork| fork.bytes(self.bytes)).sum();
        let headers = SECTION_BYTES * (division.sections.len() - 1) as f64;
        Self { bytes: (self.bytes - forks - headers).max(0.0), ..self }
    }
}

fn plan_sections<'a, K: SortedKeys + ?Sized>(
    division: &'a Division<'a, K>,
    profiles: &[Profile],
    allowance: Allowance,
) -> Vec<SectionPlan<'a, K>> {
    let (sections, bytes) = (&division.sections, allowance.for_sections(division).bytes);
    let keys: usize = sections.iter().map(SortedKeys::count).sum();
    let candidates = sections.iter().zip(profiles).map(|(section, profile)| {
        // A small section gets more than its share, so half of the bytes are taken to be shared evenly.
        let own = section.count() as f64 / keys as f64;
        let share = own.midpoint(1.0 / sections.len() as f64);
        Candidate::best(section, profile, share * bytes, share / own, allowance.is_left_over)
    });
    let mut candidates: Vec<_> = candidates.collect();

    // An exact layer without false positives needs no other.
    if let [only] = &candidates[..]
        && let Some(ordered_bytes) = only.outline.lossless_bytes(allowance.if_lossless)
    {
        let recipe = Recipe::lossless(ordered_bytes);
        return vec![SectionPlan { outline: candidates.remove(0).outline, recipe }];
    }
    let mut buyers: Vec<_> =
        candidates.iter().map(|each| Buyer::new(&each.model, &each.prices)).collect();
    spend(&mut buyers, keys, bytes);
    let recipe = |(buyer, of): (&Buyer<'_>, &Candidate<'_, K>)| {
        let is_of_use = !allowance.is_left_over || buyer.rejected() >= LEAST_REJECTED;
        is_of_use.then(|| buyer.recipe(of.depths.iter().map(|&(depth, _)| depth)))
    };
    let recipes: Vec<Option<Recipe>> = buyers.iter().zip(&candidates).map(recipe).collect();
    let plan = |(Candidate { outline, .. }, recipe)| match recipe {
        Some(recipe) => SectionPlan { outline, recipe },
        None => SectionPlan::of_one_cell(outline.keys, &outline.fields),
    };
    candidates.into_iter().zip(recipes).map(plan).collect()
}
