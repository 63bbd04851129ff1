//! How far a walk from some key can go before it may meet a stored one.

use super::Fitted;
use super::exact::{OnlyPiece, Spot};
use super::groups::Grouping;
use super::lookup::Group;
use crate::filter::cpu::{Cpu, Task, dispatch};
use crate::filter::{Ahead, Way};
use crate::key::digits::{Digits, Edge, Part, pass_prefix};

impl Fitted {
    /// What lies ahead of `key`, itself included. A bound replaces the contents of `out`.
    #[inline(always)]
    pub(crate) fn ahead(&self, memory: &[u8], key: Edge<'_>, way: Way, out: &mut Vec<u8>) -> Ahead {
        out.clear();
        if let Some(piece) = &self.only_piece
            && let Some(bound) = dispatch(WordWalk { piece, memory, word: key.window(0), way })
        {
            out.extend_from_slice(&bound.to_be_bytes());
            return Ahead::Bounded;
        }
        let walk = Walk { fitted: self, memory, key, way, out };
        match self.grouping {
            None => dispatch(walk),
            Some(grouping) => dispatch(GroupWalk(walk, grouping)),
        }
    }
}

/// The usual walk in a filter of evenly spread words, in under half the instructions of the general
/// one. Where it finds no bound, the general one follows.
struct WordWalk<'a> {
    piece: &'a OnlyPiece,
    memory: &'a [u8],
    word: u64,
    way: Way,
}

impl Task for WordWalk<'_> {
    type Output = Option<u64>;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> Option<u64> {
        self.piece.ahead(cpu, self.memory, self.word, self.way)
    }
}

struct Walk<'a> {
    fitted: &'a Fitted,
    memory: &'a [u8],
    key: Edge<'a>,
    way: Way,
    out: &'a mut Vec<u8>,
}

/// A walk where the exact layer holds whole keys.
impl Task for Walk<'_> {
    type Output = Ahead;

    #[inline(always)]
    fn run<C: Cpu>(mut self, cpu: C) -> Ahead {
        let Self { fitted, memory, key, way, .. } = self;
        let spot = fitted.exact.locate(fitted.exact_memory(memory), key, 0);
        let found = match &spot {
            Some(spot) => spot.ahead(cpu, way, self.out),
            None => None,
        };
        match self.checked(found) {
            Some(ahead) => ahead,
            None => self.past_absent_prefix().unwrap_or(Ahead::Unknown),
        }
    }
}

/// A walk where it holds groups.
struct GroupWalk<'a>(Walk<'a>, Grouping);

impl Task for GroupWalk<'_> {
    type Output = Ahead;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> Ahead {
        let Self(mut walk, grouping) = self;
        let Walk { fitted, memory, key, way, .. } = walk;
        let (ordered, end) = grouping.ends(&fitted.fields, key);
        let spot = fitted.exact.locate(fitted.exact_memory(memory), Part::up_to(key, ordered), 0);
        let route = match &spot {
            Some(spot) if !spot.is_hidden() => spot.route(),
            _ => fitted.route_groups(memory, grouping.ordered, key, key),
        };
        let group = match end {
            Some(end) => fitted.group(cpu, memory, key, end, route),
            None => Group::Unknown,
        };

        // A stored group occupies the key's own cell, so the exact layer could give no bound.
        if let (Some(spot), false) = (&spot, matches!(group, Group::Stored { .. })) {
            let found = walk.by_exact_layer(cpu, spot, grouping);
            if let Some(ahead) = walk.checked(found) {
                return ahead;
            }
        }
        if let Some(ahead) = walk.past_absent_prefix() {
            return ahead;
        }
        let found = match group {
            Group::Unknown => None,
            Group::Absent { end } => walk.past_prefix(end),
            Group::Stored { slots, end } => slots.ahead(cpu, key, end, way, walk.out),
        };
        walk.checked(found).unwrap_or(Ahead::Unknown)
    }
}

impl Walk<'_> {
    #[inline(always)]
    fn by_exact_layer<C: Cpu>(
        &mut self,
        cpu: C,
        spot: &Spot<'_>,
        grouping: Grouping,
    ) -> Option<Ahead> {
        let found = spot.ahead(cpu, self.way, self.out)?;
        // A group that is below the bound as a prefix may have keys above it.
        if self.way == Way::Down
            && let Some(end) = self.fitted.fields.end(&self.out[..], grouping.ordered)
            && self.out.get(end..).is_some_and(|rest| rest.iter().any(|&byte| byte != 0))
        {
            self.out.truncate(end);
            return pass_prefix(self.out).then_some(found);
        }
        Some(found)
    }

    /// The bound that the prefix layers give, if one of them lacks a prefix of the key.
    #[inline(always)]
    fn past_absent_prefix(&mut self) -> Option<Ahead> {
        let end = self.fitted.absent_prefix(self.memory, self.key, usize::MAX)?;
        let found = self.past_prefix(end);
        self.checked(found)
    }

    /// The bound past all keys that start with the key's first `len` bytes.
    #[inline(always)]
    fn past_prefix(&mut self, len: usize) -> Option<Ahead> {
        self.key.put(len, self.out);
        (self.way == Way::Down || pass_prefix(self.out)).then_some(Ahead::Bounded)
    }

    /// A layer's answer, unless it has none or its bound makes no headway.
    #[inline(always)]
    fn checked(&mut self, found: Option<Ahead>) -> Option<Ahead> {
        let bounded = found == Some(Ahead::Bounded);
        if found.is_none()
            || bounded && self.key.compare_at(0, self.out).is_lt() != (self.way == Way::Up)
        {
            self.out.clear();
            return None;
        }
        // Layers compare keys with their padding, of which a key is only sure to have some.
        while self.way == Way::Up
            && self.out.len() > self.fitted.min_len
            && self.out.last() == Some(&0)
        {
            self.out.pop();
        }
        found
    }
}
