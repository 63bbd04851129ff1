//! Planning the partitions of one filter as the last one was planned.
//!
//! A partition has about 1,500 keys, and planning for them takes longer than building. But most of
//! a file's partitions hold keys like those of the one before.

use super::outline::Outline;
use super::recipe::{Recipe, SectionPlan};
use super::sampling::scattered;
use super::sections::{Division, Form};
use super::tiering::Tiering;
use crate::fitted::fields::Fields;
use crate::fitted::fork::ForkRule;
use crate::key::list::SortedKeys;

/// A plan serves at most this many more partitions, so that it follows a slow drift in the keys.
const MOST_REPEATS: usize = 128;

/// A new plan is made once the groups have grown or shrunk by this factor. For a smaller change, the
/// writer adjusts the resolution, by about a bit a key.
const MOST_DRIFT: f64 = 1.5;

/// A table that starts within a partition shows in its last keys. This many of them are enough to
/// prove that they differ from the planned ones.
const LAST_KEYS: usize = 10;

/// The last plan that was made. The default has none.
#[derive(Default)]
pub(crate) struct Precedent {
    rules: Vec<Option<ForkRule>>,
    sections: Vec<Remembered>,
    repeats_left: usize,
}

struct Remembered {
    form: Form,
    fields: Fields,
    tiering: Option<Tiering>,
    /// It is scaled to one key.
    recipe: Recipe,
    groups_a_key: f64,
}

fn form_of<K: SortedKeys + ?Sized>(keys: &K, indexes: impl Iterator<Item = usize>) -> Form {
    Form::new(indexes.map(|index| keys.key(index)))
}

fn groups_a_key<K: SortedKeys + ?Sized>(outline: &Outline<'_, K>) -> f64 {
    let groups = outline.grouped.as_ref().map(|grouped| grouped.groups.count());
    groups.map_or(1.0, |groups| groups as f64 / outline.keys.count() as f64)
}

impl Precedent {
    pub(super) fn new<K: SortedKeys + ?Sized>(
        division: &Division<'_, K>,
        plans: &[SectionPlan<'_, K>],
    ) -> Self {
        let remember = |SectionPlan { outline, recipe }: &SectionPlan<'_, K>| Remembered {
            form: form_of(outline.keys, scattered(Form::KEYS, outline.keys.count())),
            fields: outline.fields.clone(),
            tiering: outline.tiering(),
            recipe: recipe.times(1.0 / outline.keys.count() as f64),
            groups_a_key: groups_a_key(outline),
        };
        let rules = division.rules().map(|rule| rule.cloned()).collect();
        Self { rules, sections: plans.iter().map(remember).collect(), repeats_left: MOST_REPEATS }
    }

    /// The same division of other keys, if they are of the same forms.
    pub(super) fn divide<'a, K: SortedKeys + ?Sized>(
        &mut self,
        keys: &'a K,
    ) -> Option<Division<'a, K>> {
        self.repeats_left = self.repeats_left.checked_sub(1)?;
        let division = Division::repeat(keys, &self.rules)?;
        let is_alike = division.sections.iter().zip(&self.sections).all(|(keys, before)| {
            let last = keys.count().saturating_sub(LAST_KEYS)..keys.count();
            !form_of(keys, last).differs_from(&before.form, 1)
        });
        is_alike.then_some(division)
    }

    /// The same plans for such a division, in `bytes` bytes, if its groups are about as large.
    pub(super) fn plans<'a, K: SortedKeys + ?Sized>(
        &self,
        division: &'a Division<'a, K>,
        bytes: f64,
    ) -> Option<Vec<SectionPlan<'a, K>>> {
        let both = || division.sections.iter().zip(&self.sections);
        let wanted: f64 =
            both().map(|(keys, before)| keys.count() as f64 * before.recipe.bytes()).sum();
        let plans = both().map(|(keys, before)| {
            let recipe = before.recipe.times(keys.count() as f64 * bytes / wanted);
            let outline = Outline::new(keys, &before.fields, before.tiering, recipe.bytes());
            let drift = groups_a_key(&outline) / before.groups_a_key;
            (1.0 / MOST_DRIFT..MOST_DRIFT)
                .contains(&drift)
                .then_some(SectionPlan { outline, recipe })
        });
        plans.collect()
    }
}
