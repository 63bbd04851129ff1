//! Dividing the keys into sections, each of one [`form`], at their [`tags`].

mod form;
mod tags;

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use super::profile::Profile;
use crate::filter::ribbon::Ribbon;
use crate::fitted::fork::{ForkRule, MAX_NESTING, MAX_SECTIONS};
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;
use crate::key::sublist::Sublist;
pub(super) use form::Form;

/// A section's header, first piece and gauge take about 100 bytes. With this many for each section,
/// they take at most a quarter.
pub(super) const BYTES_PER_SECTION: f64 = 400.0;

/// The keys of a filter, divided.
pub(crate) struct Division<'a, K: ?Sized> {
    /// Each fork comes before its children, and `None` stands for the next section.
    pub(crate) nodes: Vec<Option<ForkPlan>>,
    pub(crate) sections: Vec<Sublist<'a, K>>,
}

/// A fork that has no bits yet.
pub(crate) struct ForkPlan {
    pub(crate) rule: ForkRule,
    /// The hashes of the distinct parents.
    pub(crate) parents: Vec<u64>,
}

impl ForkPlan {
    /// What its set of parents takes, where all layers have `all` bytes. Ten planes pass one absent
    /// parent in a thousand, if a quarter of the bytes allow that. With no parent, there is no set.
    pub(crate) fn bytes(&self, all: f64) -> f64 {
        let wanted = Ribbon::bytes_for(self.parents.len() as f64, 10.0);
        if self.rule.parent.0.is_empty() { 0.0 } else { wanted.min(all / 4.0) }
    }
}

impl<'a, K: SortedKeys + ?Sized> Division<'a, K> {
    /// For layers of `bytes` bytes in all. Each section's profile comes with it.
    pub(super) fn find(
        keys: &'a K,
        bytes: f64,
        most_fields: usize,
        most_sections: usize,
    ) -> (Self, Vec<Profile>) {
        let mut profiles = Vec::new();
        // Words are too short for tables of different forms.
        let most = if keys.lengths().1 <= 8 { 1 } else { (bytes / BYTES_PER_SECTION) as usize };
        let mut spare = most.min(most_sections).clamp(1, MAX_SECTIONS) - 1;
        let division = Self::by(keys, |keys, nesting| {
            let profile = Profile::new(keys, most_fields);
            let may_fork = spare > 0 && nesting < MAX_NESTING;
            let rule = may_fork.then(|| tags::find_fork(keys, &profile, spare + 1)).flatten();
            let children = rule.map(|rule| assign(keys, rule)).filter(|found| found.1.len() > 1);
            match &children {
                Some((_, children)) => spare -= children.len() - 1,
                None => profiles.push(profile),
            }
            children
        });
        (division, profiles)
    }

    /// Into one section.
    pub(super) fn whole(keys: &'a K) -> Self {
        Self::by(keys, |_, _| None)
    }

    /// By the forks of an earlier division, unless that leaves a section empty.
    pub(super) fn repeat(keys: &'a K, rules: &[Option<ForkRule>]) -> Option<Self> {
        let mut next = rules.iter();
        let division = Self::by(keys, |keys, _| Some(assign(keys, next.next()?.clone()?)));
        division.rules().eq(rules.iter().map(Option::as_ref)).then_some(division)
    }

    pub(super) fn rules(&self) -> impl Iterator<Item = Option<&ForkRule>> {
        self.nodes.iter().map(|node| node.as_ref().map(|fork| &fork.rule))
    }

    /// `fork` is given keys and the count of forks above them, and says how to divide them, if at all.
    fn by(keys: &'a K, mut fork: impl FnMut(&Sublist<'a, K>, usize) -> Option<Children>) -> Self {
        let mut division = Self { nodes: Vec::new(), sections: Vec::new() };
        // This ends, since `find` has only so many sections to give, and `repeat` follows a list of forks.
        let mut waiting = vec![(Sublist::of_all(keys), 0)];
        while let Some((keys, nesting)) = waiting.pop() {
            let Some((plan, children)) = fork(&keys, nesting) else {
                division.nodes.push(None);
                division.sections.push(keys);
                continue;
            };
            division.nodes.push(Some(plan));
            waiting.extend(children.iter().rev().map(|runs| (keys.select(runs), nesting + 1)));
        }
        division
    }
}

/// A fork, and the indexes of each of its children's keys.
type Children = (ForkPlan, Vec<Vec<Range<usize>>>);

/// Gives each key to its child, and drops the children that get none.
fn assign<K: SortedKeys + ?Sized>(keys: &K, mut rule: ForkRule) -> Children {
    let mut children = vec![Vec::new(); rule.dividers.len() + 1];
    let (mut parents, mut parent, mut first) = (Vec::new(), Vec::new(), 0);
    while first < keys.count() {
        let (key, mut child, mut end) = (keys.key(first), 0, first + 1);
        if let Some(start) = rule.parent_end(key) {
            parent.clear();
            key.put(start, &mut parent);
            parents.push(xxh3_64(&parent));
            child = rule.child_of(key, start);
            let is_in_child = |key: K::Key<'_>| {
                rule.dividers.get(child).is_none_or(|next| key.compare_at(start, next).is_lt())
            };
            end = keys.count_below(end, |key| {
                let order = key.compare_at(0, &parent);
                order.is_lt() || order.is_eq() && is_in_child(key)
            });
        }
        // Whatever the search found, the loop moves on.
        end = end.max(first + 1);
        children[child].push(first..end);
        first = end;
    }
    parents.dedup();
    while let Some(empty) = children.iter().position(Vec::is_empty) {
        children.remove(empty);
        rule.dividers.remove(empty.saturating_sub(1));
    }
    (ForkPlan { rule, parents }, children)
}
