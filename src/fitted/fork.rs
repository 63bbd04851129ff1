//! Leading a query to the section that holds its keys.
//!
//! A file often holds several tables, told apart by a *tag* in each key. A fork cuts the tags into
//! intervals at its *dividers*, and gives each interval to one child. With the dividers `s` and `u`,
//! `order:7` goes to the first child, `session:9f` to the second, and `user:12` to the third.
//!
//! The tag may follow a *parent*, as in `{tenant}/{table}/…`. A child then holds that table's keys
//! of all tenants, and the children take turns in the order of the keys.

use super::fields::Fields;
use super::prefixes::PrefixLayer;
use super::section::Section;
use crate::filter::{Ahead, Way};
use crate::key::digits::{Digits, Edge, pass_prefix};

/// The most sections of one filter, and the most forks on the way to one.
pub(crate) const MAX_SECTIONS: usize = 64;
pub(crate) const MAX_NESTING: usize = 6;

/// A walk asks at most this many children, so that an answer stays cheap. The second is for a key
/// that lies past the end of its table.
const MOST_HOPS: usize = 2;

#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(clippy::large_enum_variant, reason = "a box would cost each lookup a cache miss")]
pub(crate) enum Node {
    Section(Section),
    Fork(Fork),
}

impl Default for Node {
    fn default() -> Self {
        Self::Section(Section::default())
    }
}

/// Which child each key belongs to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ForkRule {
    /// The fields before the tag. A key that lacks them belongs to the first child.
    pub(crate) parent: Fields,
    /// The least tag of each child but the first. They ascend, and none ends with a zero.
    pub(crate) dividers: Vec<Vec<u8>>,
}

impl ForkRule {
    #[inline(always)]
    pub(crate) fn parent_end<D: Digits>(&self, key: D) -> Option<usize> {
        self.parent.end(key, self.parent.0.len())
    }

    /// The child of a key whose parent ends at `end`.
    #[inline(always)]
    pub(crate) fn child_of<D: Digits>(&self, key: D, end: usize) -> usize {
        self.dividers.partition_point(|divider| key.compare_at(end, divider).is_ge())
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Fork {
    pub(super) rule: ForkRule,
    /// The stored parents. Without it, a scan of an absent one would have to fail in every child.
    pub(super) parents: PrefixLayer,
    /// One more than there are dividers.
    pub(super) children: Vec<Node>,
}

impl Node {
    /// Its sections, in order.
    pub(super) fn sections(&self) -> Vec<&Section> {
        match self {
            Self::Section(section) => vec![section],
            Self::Fork(fork) => fork.children.iter().flat_map(Self::sections).collect(),
        }
    }

    /// The section that all keys from `low` to `high` would be in, if there is one.
    #[inline(always)]
    pub(super) fn section_of<D: Digits>(&self, low: D, high: D) -> Option<&Section> {
        match self {
            Self::Section(section) => Some(section),
            Self::Fork(fork) => fork.section_of(low, high),
        }
    }

    /// Whether `may_hold` is true of any section that could have a key from `low` to `high`.
    #[inline(always)]
    pub(super) fn any<D: Digits>(
        &self,
        memory: &[u8],
        ends: (D, D),
        may_hold: &impl Fn(&Section) -> bool,
    ) -> bool {
        match self {
            Self::Section(section) => may_hold(section),
            Self::Fork(fork) => fork.any(memory, ends, may_hold),
        }
    }

    /// What lies ahead of `key`, itself included. `out` is empty, and gets the bound.
    #[inline(always)]
    pub(super) fn ahead(&self, memory: &[u8], key: Edge<'_>, way: Way, out: &mut Vec<u8>) -> Ahead {
        match self {
            Self::Section(section) => section.ahead(memory, key, way, out),
            Self::Fork(fork) => fork.ahead(memory, key, way, out),
        }
    }
}

impl Fork {
    /// Where the parent ends, if all keys from `low` to `high` have the same.
    #[inline(always)]
    fn shared_parent<D: Digits>(&self, low: D, high: D) -> Option<usize> {
        self.rule.parent_end(low).filter(|&end| low.shared(high, end) == end)
    }

    fn lacks_parent<D: Digits>(&self, memory: &[u8], key: D) -> bool {
        !self.parents.set.is_empty()
            && key.with_bytes(|key| self.parents.absent(memory, &self.rule.parent, key).is_some())
    }

    #[inline(never)]
    fn section_of<D: Digits>(&self, low: D, high: D) -> Option<&Section> {
        let end = self.shared_parent(low, high)?;
        let [first, last] = [low, high].map(|key| self.rule.child_of(key, end));
        self.children.get(first).filter(|_| first == last)?.section_of(low, high)
    }

    #[inline(never)]
    fn any<D: Digits>(
        &self,
        memory: &[u8],
        (low, high): (D, D),
        may_hold: &impl Fn(&Section) -> bool,
    ) -> bool {
        let touched = match self.shared_parent(low, high) {
            Some(_) if self.lacks_parent(memory, low) => return false,
            Some(end) => self.rule.child_of(low, end)..=self.rule.child_of(high, end),
            None => 0..=self.rule.dividers.len(),
        };
        let touched = self.children.get(touched).unwrap_or_default();
        touched.iter().any(|child| child.any(memory, (low, high), may_hold))
    }

    /// A child's bound counts only while it stays among that child's tags. Past them the walk goes
    /// on in the next child, from the divider.
    #[inline(never)]
    fn ahead(&self, memory: &[u8], key: Edge<'_>, way: Way, out: &mut Vec<u8>) -> Ahead {
        let Some(end) = self.rule.parent_end(key).filter(|&end| end <= key.len()) else {
            return Ahead::Unknown;
        };
        if self.lacks_parent(memory, key) {
            return past_parent(key, end, way, out);
        }
        let (mut child, mut entrance) = (self.rule.child_of(key, end), Vec::new());
        for hop in 0..MOST_HOPS {
            let from = match (hop, way) {
                (0, _) => key,
                (_, Way::Up) => Edge::at(&entrance),
                (_, Way::Down) => Edge::below(&entrance),
            };
            let found = self.children[child].ahead(memory, from, way, out);
            match found {
                Ahead::Unknown if hop == 0 => return found,
                Ahead::Unknown => break,
                Ahead::Bounded if self.is_in_child(out, (key, end), child) => return found,
                Ahead::Bounded | Ahead::Nothing => out.clear(),
            }
            let crossed = if way == Way::Up { Some(child) } else { child.checked_sub(1) };
            let Some(divider) = crossed.and_then(|at| self.rule.dividers.get(at)) else {
                return if end == 0 { Ahead::Nothing } else { past_parent(key, end, way, out) };
            };
            child = if way == Way::Up { child + 1 } else { child - 1 };
            entrance.clear();
            key.put(end, &mut entrance);
            entrance.extend_from_slice(divider);
        }
        out.clone_from(&entrance);
        Ahead::Bounded
    }

    /// Whether `bound` has the parent of `key`, which ends at `end`, and a tag of `child`.
    fn is_in_child(&self, bound: &[u8], (key, end): (Edge<'_>, usize), child: usize) -> bool {
        bound.get(..end).is_some_and(|parent| key.compare_at(0, parent).is_eq())
            && self.rule.child_of(bound, end) == child
    }
}

fn past_parent(key: Edge<'_>, end: usize, way: Way, out: &mut Vec<u8>) -> Ahead {
    key.put(end, out);
    if way == Way::Down || pass_prefix(out) { Ahead::Bounded } else { Ahead::Nothing }
}
