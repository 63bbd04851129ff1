//! Planning a filter as the last one was planned.
//!
//! For a partition or a small file, planning takes longer than building. But most hold keys like
//! those of the one before.

use super::outline::Outline;
use super::recipe::{Recipe, SectionPlan};
use super::sampling::scattered;
use super::sections::{BYTES_PER_SECTION, Division, Form};
use super::tiering::Tiering;
use crate::fitted::fields::{Fields, MAX_FIELDS};
use crate::fitted::fork::ForkRule;
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;

/// A plan serves at most so many more filters and keys, so that it follows a slow drift in the keys.
const MOST_REPEATS: usize = 256;
const MOST_KEYS: usize = 1 << 20;

/// A plan serves no filter that has over this many times its own keys, for which it would be too coarse.
const MOST_GROWTH: usize = 4;

/// A new plan is made once the groups have grown or shrunk by this factor. For a smaller change, the
/// writer adjusts the resolution, by about a bit a key.
const MOST_DRIFT: f64 = 1.5;

/// A table that starts within a partition shows in the last eighth of its keys. This many of those are
/// enough to prove that they differ from the planned ones.
const LAST_KEYS: usize = 10;

/// From so many keys on, the time to compare the form of them all does not count.
const MANY_KEYS: usize = 4096;

/// So many keys show in which fields keys part. A share that differs by this much is no chance.
const PARTING_KEYS: usize = 64;
const MOST_PARTING_CHANGE: f32 = 0.35;

/// Some keys seem to change their form in every partition. Once so many plans in a row have served no
/// other filter, the next is repeated without that check: once, then twice, and up to 64 times.
const TOLERATED_MISSES: u32 = 3;
const MOST_DOUBLINGS: u32 = 6;

/// The last plan that was made. The default has none.
#[derive(Default)]
pub(crate) struct Precedent {
    rules: Vec<Option<ForkRule>>,
    sections: Vec<Remembered>,
    planned_keys: usize,
    /// The filters that it has served since, and their keys.
    repeats: usize,
    served_keys: usize,
    /// How many plans in a row have passed no check.
    misses: u32,
}

struct Remembered {
    form: Form,
    fields: Fields,
    partings: Partings,
    tiering: Option<Tiering>,
    /// It is scaled to one key.
    recipe: Recipe,
    groups_a_key: f64,
}

/// The share of keys that first differ from the one before in each field, and in the rest.
struct Partings([f32; MAX_FIELDS + 1]);

impl Partings {
    fn new<K: SortedKeys + ?Sized>(keys: &K, fields: &Fields, sampled: usize) -> Self {
        let (mut shares, indexes) = ([0.0; MAX_FIELDS + 1], scattered(sampled, keys.count() - 1));
        let each = 1.0 / indexes.len() as f32;
        for index in indexes.filter(|_| !fields.0.is_empty()) {
            let key = keys.key(index);
            let shared = key.shared(keys.key(index + 1), key.len());
            let ends = fields.0.iter().scan(0, |end, field| {
                *end = field.end(key, *end)?;
                Some(*end)
            });
            shares[ends.take_while(|&end| end <= shared).count()] += each;
        }
        Self(shares)
    }

    fn is_like(&self, other: &Self) -> bool {
        self.0.iter().zip(other.0).all(|(ours, theirs)| (ours - theirs).abs() < MOST_PARTING_CHANGE)
    }
}

/// The form of so many `sampled` keys, from `first` on.
fn form_of<K: SortedKeys + ?Sized>(keys: &K, first: usize, sampled: usize) -> Form {
    Form::new(scattered(sampled, keys.count() - first).map(|index| keys.key(first + index)))
}

fn groups_a_key<K: SortedKeys + ?Sized>(outline: &Outline<'_, K>) -> f64 {
    let groups = outline.grouped.as_ref().map(|grouped| grouped.groups.count());
    groups.map_or(1.0, |groups| groups as f64 / outline.keys.count() as f64)
}

impl Remembered {
    fn new<K: SortedKeys + ?Sized>(SectionPlan { outline, recipe }: &SectionPlan<'_, K>) -> Self {
        Self {
            form: form_of(outline.keys, 0, Form::KEYS),
            fields: outline.fields.clone(),
            partings: Partings::new(outline.keys, &outline.fields, 4 * PARTING_KEYS),
            tiering: outline.tiering(),
            recipe: recipe.times(1.0 / outline.keys.count() as f64),
            groups_a_key: groups_a_key(outline),
        }
    }

    /// Whether samples of other keys look like the planned ones.
    fn fits<K: SortedKeys + ?Sized>(&self, keys: &K) -> bool {
        let count = keys.count();
        let has_form = |first, sampled| !form_of(keys, first, sampled).differs_from(&self.form, 1);
        has_form(count.saturating_sub((count / 8).max(LAST_KEYS)), LAST_KEYS)
            && (count < MANY_KEYS || has_form(0, Form::KEYS))
            && (count < PARTING_KEYS
                || Partings::new(keys, &self.fields, PARTING_KEYS).is_like(&self.partings))
    }
}

impl Precedent {
    /// Replaces it with a new plan.
    pub(super) fn renew<K: SortedKeys + ?Sized>(
        &mut self,
        division: &Division<'_, K>,
        plans: &[SectionPlan<'_, K>],
    ) {
        let has_missed = self.has_plan() && self.repeats <= self.unchecked_repeats();
        *self = Self {
            rules: division.rules().map(|rule| rule.cloned()).collect(),
            sections: plans.iter().map(Remembered::new).collect(),
            planned_keys: division.sections.iter().map(SortedKeys::count).sum(),
            repeats: 0,
            served_keys: 0,
            misses: if has_missed { self.misses.saturating_add(1) } else { 0 },
        };
    }

    pub(crate) fn has_plan(&self) -> bool {
        !self.sections.is_empty()
    }

    fn unchecked_repeats(&self) -> usize {
        self.misses.checked_sub(TOLERATED_MISSES).map_or(0, |more| 1 << more.min(MOST_DOUBLINGS))
    }

    /// The same division of other keys, for layers of `bytes` bytes, if it suits them.
    pub(super) fn divide<'a, K: SortedKeys + ?Sized>(
        &self,
        keys: &'a K,
        bytes: f64,
    ) -> Option<Division<'a, K>> {
        let is_fresh = self.repeats < MOST_REPEATS && self.served_keys + keys.count() <= MOST_KEYS;
        let has_room = 2.0 * bytes >= BYTES_PER_SECTION * (self.sections.len() as f64 - 1.0);
        if !is_fresh || !has_room || keys.count() > MOST_GROWTH * self.planned_keys {
            return None;
        }
        let division = Division::repeat(keys, &self.rules)?;
        let fits = self.repeats < self.unchecked_repeats()
            || division.sections.iter().zip(&self.sections).all(|(keys, before)| before.fits(keys));
        fits.then_some(division)
    }

    /// The same plans for such a division, in `bytes` bytes, if its groups are about as large.
    pub(super) fn repeat<'a, K: SortedKeys + ?Sized>(
        &mut self,
        division: &'a Division<'a, K>,
        bytes: f64,
    ) -> Option<Vec<SectionPlan<'a, K>>> {
        let both = || division.sections.iter().zip(&self.sections);
        let wanted: f64 =
            both().map(|(keys, before)| keys.count() as f64 * before.recipe.bytes()).sum();
        let plans = both().map(|(keys, before)| {
            let recipe = before.recipe.times(keys.count() as f64 * bytes / wanted.max(1.0));
            let outline = Outline::new(keys, &before.fields, before.tiering, recipe.bytes());
            let drift = groups_a_key(&outline) / before.groups_a_key;
            (1.0 / MOST_DRIFT..MOST_DRIFT)
                .contains(&drift)
                .then_some(SectionPlan { outline, recipe })
        });
        let plans = plans.collect::<Option<_>>()?;
        self.repeats += 1;
        self.served_keys += division.sections.iter().map(SortedKeys::count).sum::<usize>();
        Some(plans)
    }
}
