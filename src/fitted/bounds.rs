//! How far a walk from some key can go before it may meet a stored one.

use super::Fitted;
use super::exact::{OnlyPiece, Spot};
use super::groups::Grouping;
use super::lookup::Group;
use crate::cpu::{Cpu, Task, dispatch};
use crate::filter::{Ahead, Way};
use crate::key::digits::{Digits, Edge, pass_prefix};

impl Fitted {
    /// What lies ahead of `key`, itself included. A bound replaces the contents of `out`.
    #[inline(always)]
    pub(crate) fn ahead(&self, memory: &[u8], key: Edge<'_>, way: Way, out: &mut Vec<u8>) -> Ahead {
        out.clear();
        if let Some(piece) = &self.only_piece
            && let Some(bound) = dispatch(WordWalk { piece, memory, word: key.word_at(0), way })
        {
            out.extend_from_slice(&bound.to_be_bytes());
            return Ahead::Bounded;
        }
        match (way, key.zero_padded()) {
            (Way::Up, Some(key)) => Walk { fitted: self, memory, key: Up(key), out }.start(),
            (Way::Up, None) => Ahead::Unknown,
            (Way::Down, _) => Walk { fitted: self, memory, key: Down(key), out }.start(),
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

/// Where a walk starts, and which way it goes. Each way is compiled apart.
trait Start: Copy {
    const WAY: Way;

    fn digits(self) -> impl Digits;

    /// Whether `bound` lies beyond it.
    fn is_passed_by(self, bound: &[u8]) -> bool;
}

#[derive(Clone, Copy)]
struct Up<'a>(&'a [u8]);

impl Start for Up<'_> {
    const WAY: Way = Way::Up;

    #[inline(always)]
    fn digits(self) -> impl Digits {
        self.0
    }

    #[inline(always)]
    fn is_passed_by(self, bound: &[u8]) -> bool {
        // Zeros at its end are only more padding.
        self.0 < &bound[..bound.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
    }
}

#[derive(Clone, Copy)]
struct Down<'a>(Edge<'a>);

impl Start for Down<'_> {
    const WAY: Way = Way::Down;

    #[inline(always)]
    fn digits(self) -> impl Digits {
        self.0
    }

    #[inline(always)]
    fn is_passed_by(self, bound: &[u8]) -> bool {
        self.0.compare_at(0, bound).is_ge()
    }
}

struct Walk<'a, S> {
    fitted: &'a Fitted,
    memory: &'a [u8],
    key: S,
    out: &'a mut Vec<u8>,
}

/// A walk where the exact layer holds whole keys.
impl<S: Start> Task for Walk<'_, S> {
    type Output = Ahead;

    #[inline(always)]
    fn run<C: Cpu>(mut self, cpu: C) -> Ahead {
        let Self { fitted, memory, key, .. } = self;
        let spot = fitted.exact.locate(fitted.exact_memory(memory), key.digits(), 0);
        let found = match &spot {
            Some(spot) => spot.ahead(cpu, S::WAY, self.out),
            None => None,
        };
        match self.checked(found) {
            Some(ahead) => ahead,
            None => self.past_absent_prefix().unwrap_or(Ahead::Unknown),
        }
    }
}

/// A walk where it holds groups.
struct GroupWalk<'a, S>(Walk<'a, S>, Grouping);

impl<S: Start> Task for GroupWalk<'_, S> {
    type Output = Ahead;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> Ahead {
        let Self(mut walk, grouping) = self;
        let (fitted, memory, key) = (walk.fitted, walk.memory, walk.key.digits());
        let (ordered, end) = grouping.ends(&fitted.fields, key);
        let spot = fitted.exact.locate(fitted.exact_memory(memory), key.cut(ordered), 0);
        let route = match &spot {
            Some(spot) if !spot.is_hidden() => spot.route(),
            _ => fitted.route_groups(memory, grouping.ordered, key, key),
        };
        // A key that stops short of a group's end names no group, and its padding may be very long.
        let group = match end.filter(|&end| end <= key.len()) {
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
            Group::Stored { slots, end } => slots.ahead(cpu, key, end, S::WAY, walk.out),
        };
        walk.finish(found).unwrap_or(Ahead::Unknown)
    }
}

impl<S: Start> Walk<'_, S> {
    #[inline(always)]
    fn start(self) -> Ahead {
        match self.fitted.grouping {
            None => dispatch(self),
            Some(grouping) => dispatch(GroupWalk(self, grouping)),
        }
    }

    #[inline(always)]
    fn by_exact_layer<C: Cpu>(
        &mut self,
        cpu: C,
        spot: &Spot<'_>,
        grouping: Grouping,
    ) -> Option<Ahead> {
        let found = spot.ahead(cpu, S::WAY, self.out)?;
        // A group that is below the bound as a prefix may have keys above it.
        if S::WAY == Way::Down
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
        let end = self.fitted.absent_prefix(self.memory, self.key.digits(), usize::MAX)?;
        let found = self.past_prefix(end);
        self.finish(found)
    }

    /// The bound past all keys that start with the key's first `len` bytes.
    #[inline(always)]
    fn past_prefix(&mut self, len: usize) -> Option<Ahead> {
        self.key.digits().put(len, self.out);
        (S::WAY == Way::Down || pass_prefix(self.out)).then_some(Ahead::Bounded)
    }

    /// The exact layer's answer, unless its bound makes no headway.
    #[inline(always)]
    fn checked(&mut self, found: Option<Ahead>) -> Option<Ahead> {
        let makes_headway = found != Some(Ahead::Bounded) || self.key.is_passed_by(self.out);
        self.finish(found.filter(|_| makes_headway))
    }

    /// Tidies the bound of a layer's answer, or clears it if there is none.
    #[inline(always)]
    fn finish(&mut self, found: Option<Ahead>) -> Option<Ahead> {
        if found.is_none() {
            self.out.clear();
        }
        // Layers compare keys with their padding, of which a key is only sure to have some.
        while S::WAY == Way::Up
            && self.out.len() > self.fitted.min_len
            && self.out.last() == Some(&0)
        {
            self.out.pop();
        }
        found
    }
}
