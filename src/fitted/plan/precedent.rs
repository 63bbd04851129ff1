//! Planning a filter as the last one was planned.
//!
//! For a partition or a small file, planning takes longer than building. But most hold keys like
//! those of the one before.

use super::Allowance;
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

/// Groups take under a bit a key while there are fewer than this many for each key. So this is added
/// to both sides of the drift, and it is none if a partition has 16 groups where the last had 8.
const FEW_GROUPS_A_KEY: f64 = 1.0 / 32.0;

/// A table that starts within a partition shows in the last eighth of its keys. This many of those are
/// enough to prove that they differ from the planned ones.
const LAST_KEYS: usize = 10;

/// From so many keys on, the time to compare the form of them all does not count.
const MANY_KEYS: usize = 4096;

/// So many keys show in which fields keys part. A share that differs by this much is no chance.
const PARTING_KEYS: usize = 64;
const MOST_PARTING_CHANGE: f32 = 0.35;

/// A plan serves no filter whose range layers have this many bits a key more or fewer.
const MOST_BITS_CHANGE: f64 = 2.0;

/// Some keys seem to change their form in every partition, or in every few. Once the samples have
/// refused so many plans, the next is repeated without them: once, then twice, and up to 64 times. A
/// filter of over [`MOST_UNCHECKED_KEYS`] is always sampled, since it can afford a plan.
const TOLERATED_REFUSALS: u32 = 3;
const MOST_DOUBLINGS: u32 = 6;
const MOST_UNCHECKED_KEYS: usize = 1 << 15;

/// The refusals are forgotten once the samples accept a plan that has new cuts, or accept any plan
/// this often.
const CALM_REPEATS: usize = 32;

/// Planning a section takes about as long as building this many keys. After a plan that fitted no other
/// keys, the next gets only the sections that its keys can so afford, but never very few.
const KEYS_PER_SECTION: usize = 1 << 13;
const FEW_SECTIONS: usize = 6;

/// The last plan that was made. The default has none.
#[derive(Default)]
pub(crate) struct Precedent {
    rules: Vec<Option<ForkRule>>,
    sections: Vec<Remembered>,
    /// The keys that it was made for, and what their range layers were allowed.
    planned_keys: usize,
    planned_bytes: f64,
    /// The filters that it has served since, and their keys.
    repeats: usize,
    served_keys: usize,
    /// How often the samples have refused a plan of late.
    refusals: u32,
    /// Whether it cuts keys in other places than the plan before it would have.
    has_new_cuts: bool,
    /// Whether it has been offered keys that it could serve by their count and their budget.
    was_tried: bool,
}

struct Remembered {
    /// That of all its keys, and of the last ones.
    form: Form,
    last_form: Form,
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

fn last_form_of<K: SortedKeys + ?Sized>(keys: &K, sampled: usize) -> Form {
    form_of(keys, keys.count().saturating_sub((keys.count() / 8).max(LAST_KEYS)), sampled)
}

fn groups_a_key<K: SortedKeys + ?Sized>(outline: &Outline<'_, K>) -> f64 {
    let groups = outline.grouped.as_ref().map(|grouped| grouped.groups.count());
    groups.map_or(1.0, |groups| groups as f64 / outline.keys.count() as f64)
}

impl Remembered {
    fn new<K: SortedKeys + ?Sized>(SectionPlan { outline, recipe }: &SectionPlan<'_, K>) -> Self {
        Self {
            form: form_of(outline.keys, 0, Form::KEYS),
            last_form: last_form_of(outline.keys, Form::KEYS),
            fields: outline.fields.clone(),
            partings: Partings::new(outline.keys, &outline.fields, 4 * PARTING_KEYS),
            tiering: outline.tiering(),
            recipe: recipe.times(1.0 / outline.keys.count() as f64),
            groups_a_key: groups_a_key(outline),
        }
    }

    /// Whether its last field ends where that of a new plan does, in that plan's keys.
    fn cuts_like<K: SortedKeys + ?Sized>(&self, plan: &SectionPlan<'_, K>) -> bool {
        let Outline { keys, fields, .. } = &plan.outline;
        scattered(Form::KEYS, keys.count())
            .map(|index| keys.key(index))
            .all(|key| self.fields.end(key, self.fields.0.len()) == fields.end(key, fields.0.len()))
    }

    /// Whether samples of other keys look like the planned ones.
    fn fits<K: SortedKeys + ?Sized>(&self, keys: &K) -> bool {
        let (count, last) = (keys.count(), last_form_of(keys, LAST_KEYS));
        // Either form will do. The last keys of a partition are like all those of the one before it. But
        // those of a file may be its longest, say, and like only the last ones of the file before it.
        [&self.form, &self.last_form].iter().any(|form| !last.differs_from(form, 1))
            && (count < MANY_KEYS || !form_of(keys, 0, Form::KEYS).differs_from(&self.form, 1))
            && (count < PARTING_KEYS
                || Partings::new(keys, &self.fields, PARTING_KEYS).is_like(&self.partings))
    }
}

impl Precedent {
    /// Replaces it with a new plan, for layers of `bytes` bytes.
    pub(super) fn renew<K: SortedKeys + ?Sized>(
        &mut self,
        division: &Division<'_, K>,
        plans: &[SectionPlan<'_, K>],
        bytes: f64,
    ) {
        let has_new_cuts =
            !plans.iter().all(|plan| self.sections.iter().any(|before| before.cuts_like(plan)));
        *self = Self {
            has_new_cuts,
            was_tried: false,
            rules: division.rules().map(|rule| rule.cloned()).collect(),
            sections: plans.iter().map(Remembered::new).collect(),
            planned_keys: division.sections.iter().map(SortedKeys::count).sum(),
            planned_bytes: bytes,
            repeats: 0,
            served_keys: 0,
            refusals: self.refusals,
        };
    }

    pub(crate) fn has_plan(&self) -> bool {
        !self.sections.is_empty()
    }

    /// How many sections a new plan for so many `keys` may have.
    pub(super) fn affordable_sections(&self, keys: usize) -> usize {
        let was_wasted = self.has_plan() && self.repeats == 0 && self.was_tried;
        if was_wasted { FEW_SECTIONS.max(keys / KEYS_PER_SECTION) } else { usize::MAX }
    }

    /// Whether it may serve so many `keys` in so many `bytes`, whatever they look like.
    fn may_serve(&self, keys: usize, bytes: f64) -> bool {
        let bits_change =
            8.0 * (bytes / keys as f64 - self.planned_bytes / self.planned_keys as f64);
        // The few keys at the end of a file get other bits than the rest, and are worth no plan.
        let is_remnant = MOST_GROWTH * keys < self.planned_keys;
        // The sections' headers may take up to twice the share that a new plan would give them.
        let has_room = 2.0 * bytes >= BYTES_PER_SECTION * (self.sections.len() as f64 - 1.0);
        self.repeats < MOST_REPEATS
            && self.served_keys + keys <= MOST_KEYS
            && keys <= MOST_GROWTH * self.planned_keys
            && (is_remnant || bits_change.abs() < MOST_BITS_CHANGE)
            && has_room
    }

    /// The same division of other keys, for layers of `bytes` bytes, if it suits them.
    pub(super) fn divide<'a, K: SortedKeys + ?Sized>(
        &mut self,
        keys: &'a K,
        bytes: f64,
    ) -> Option<Division<'a, K>> {
        if !self.may_serve(keys.count(), bytes) {
            return None;
        }
        self.was_tried = true;
        let division = Division::repeat(keys, &self.rules)?;
        let doublings = self.refusals.checked_sub(TOLERATED_REFUSALS);
        let unchecked = doublings.map_or(0, |doublings| 1 << doublings.min(MOST_DOUBLINGS));
        if self.repeats < unchecked && keys.count() <= MOST_UNCHECKED_KEYS {
            return Some(division);
        }
        let fits =
            division.sections.iter().zip(&self.sections).all(|(keys, before)| before.fits(keys));
        if !fits {
            self.refusals = self.refusals.saturating_add(1);
        } else if self.has_new_cuts || self.repeats >= unchecked + CALM_REPEATS {
            self.refusals = 0;
        }
        fits.then_some(division)
    }

    /// The same plans for such a division, whose sections have this `allowance` between them, if its
    /// groups are about as large.
    pub(super) fn repeat<'a, K: SortedKeys + ?Sized>(
        &mut self,
        division: &'a Division<'a, K>,
        allowance: Allowance,
    ) -> Option<Vec<SectionPlan<'a, K>>> {
        let both = || division.sections.iter().zip(&self.sections);
        let wanted: f64 =
            both().map(|(keys, before)| keys.count() as f64 * before.recipe.bytes()).sum();
        // Sections of one cell want no bytes.
        let factor = allowance.bytes / wanted.max(1.0);
        let plans = both().map(|(keys, before)| {
            let recipe = before.recipe.times(keys.count() as f64 * factor);
            let outline = Outline::new(keys, &before.fields, before.tiering, recipe.bytes());
            if recipe.dials.is_none() {
                let recipe = Recipe::lossless(outline.lossless_bytes(allowance.if_lossless)?);
                return Some(SectionPlan { outline, recipe });
            }
            let drift = (FEW_GROUPS_A_KEY + groups_a_key(&outline))
                / (FEW_GROUPS_A_KEY + before.groups_a_key);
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

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::Settings;
    use crate::budget::Budget;
    use crate::filter::hash::mix;
    use crate::fitted::{Hint, build};
    use crate::key::list::ByteList;

    /// Builds the `file`th filter, of 2,000 rows. Returns whether it repeated a plan, and its layers.
    fn next(
        precedent: &mut Precedent,
        file: u64,
        key: fn(u64) -> Vec<u8>,
        settings: Settings,
    ) -> (bool, String) {
        let rows: BTreeSet<_> = (2_000 * file..2_000 * (file + 1)).map(key).collect();
        let mut keys = ByteList::default();
        rows.iter().for_each(|key| _ = keys.push(key).unwrap());
        let budget = Budget::new(rows.len() as u64, &settings).unwrap();
        let (fitted, _) = build(&keys, budget, &settings, Hint::Follows(precedent));
        (precedent.repeats > 0, fitted.describe(rows.len() as u64))
    }

    fn event(group: u64, row: u64) -> Vec<u8> {
        [mix(group), 1_790_000_000_000 + mix(!row) % (1 << 31)].map(u64::to_be_bytes).concat()
    }

    const EVENTS: fn(u64) -> Vec<u8> = |row| event(row / 10, row);
    const SINGLE_EVENTS: fn(u64) -> Vec<u8> = |row| event(row, row);
    const USERS: fn(u64) -> Vec<u8> =
        |row| format!("user:{}:{}", row / 10, mix(row) % 9_999).into();

    #[test]
    fn a_plan_is_repeated_until_the_keys_or_the_budget_change() {
        let (mut precedent, usual) = (Precedent::default(), Settings::default());
        let rich = usual.with_bits_per_key(32.0).unwrap();
        let steps = [
            (EVENTS, usual),
            (SINGLE_EVENTS, usual),
            (EVENTS, usual),
            (USERS, usual),
            (USERS, rich),
        ];
        for (key, settings) in steps {
            let repeated = [1, 2, 3].map(|file| next(&mut precedent, file, key, settings).0);
            assert_eq!(repeated, [false, true, true]);
        }
    }

    #[test]
    fn a_few_groups_more_are_no_drift() {
        let (mut precedent, settings) = (Precedent::default(), Settings::default());
        // The files have 30 and 50 groups in turn.
        let key = |row: u64| event(row % (30 + row / 2_000 % 2 * 20), row);
        let files = [0, 1, 2].map(|file| next(&mut precedent, file, key, settings));
        assert!(files[0].1.contains("windows after"), "{}", files[0].1);
        assert_eq!(files.map(|(is_repeated, _)| is_repeated), [false, true, true]);
    }

    #[test]
    fn files_whose_last_keys_are_unlike_the_rest_repeat_a_plan() {
        let (mut precedent, settings) = (Precedent::default(), Settings::default());
        // The last eighth have the longest names.
        let key = |row: u64| {
            let len = 4 + mix(row) % 24;
            [
                &[len as u8],
                &format!("{:032x}", u128::from(mix(!row)).pow(2)).as_bytes()[..len as usize],
            ]
            .concat()
        };
        let repeats = (0..20).filter(|&file| next(&mut precedent, file, key, settings).0).count();
        assert_eq!((repeats, precedent.refusals), (19, 0));
    }

    #[test]
    fn keys_that_never_fit_are_seldom_planned_and_are_sampled_again_in_the_end() {
        let (mut precedent, settings) = (Precedent::default(), Settings::default());
        // Each plan is followed by keys of the other kind.
        let keys: [fn(u64) -> Vec<u8>; 2] = [
            |row| mix(row).to_be_bytes().repeat(2),
            |row| format!("{:032x}", u128::from(mix(row)) << 64 | u128::from(mix(!row))).into(),
        ];
        let (mut plans, mut kind) = (0, 0);
        for file in 0..200 {
            if !next(&mut precedent, file, keys[kind], settings).0 {
                (plans, kind) = (plans + 1, 1 - kind);
            }
        }
        assert!((8..30).contains(&plans), "{plans}");
        (0..140).for_each(|file| _ = next(&mut precedent, file, keys[0], settings));
        assert!(!next(&mut precedent, 0, keys[1], settings).0);
    }

    #[test]
    fn partitions_whose_keys_only_seem_to_change_are_seldom_planned() {
        let (mut precedent, settings) = (Precedent::default(), Settings::default());
        // Names have their length before them, so they grow through each run of five partitions.
        let key = |row: u64| {
            let (len, name) = (6 + row % 10_000 / 400, u128::from(mix(row / 10)).pow(2));
            let name = &format!("{name:032x}").into_bytes()[32 - len as usize..];
            [&[(row / 10_000) as u8, len as u8], name, &event(0, row)[8..]].concat()
        };
        let plans = (0..200).filter(|&file| !next(&mut precedent, file, key, settings).0).count();
        assert!(plans < 30, "{plans}");
        (0..200).for_each(|_| _ = next(&mut precedent, 0, key, settings));
        assert_eq!(precedent.refusals, 0);
    }

    #[test]
    fn a_plan_that_fits_no_other_keys_is_followed_by_one_of_fewer_sections() {
        let (mut precedent, rich) = (Precedent::default(), "bits_per_key=64".parse().unwrap());
        // Each file has twenty tables that no other has, of two forms in turn.
        let key = |row: u64| {
            let table = row / 100;
            [vec![table as u8], [EVENTS, USERS][table as usize % 2](row)].concat()
        };
        let sections = [0, 1].map(|file| {
            next(&mut precedent, file, key, rich);
            precedent.sections.len()
        });
        assert!(sections[0] > 2 * FEW_SECTIONS && sections[1] <= FEW_SECTIONS, "{sections:?}");
    }

    #[test]
    fn lean_files_of_dense_ids_stay_lossless() {
        let (mut precedent, lean) =
            (Precedent::default(), Settings::default().for_last_level(true));
        let key = |row: u64| (4 * row + mix(row) % 4).to_be_bytes().to_vec();
        let (first, second) =
            (next(&mut precedent, 1, key, lean), next(&mut precedent, 2, key, lean));
        assert_eq!(second, (true, first.1));
    }
}
