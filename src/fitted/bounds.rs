//! How far a walk from some key can go before it may meet a stored one.

use std::ops::ControlFlow::{self, Break, Continue};

use super::Fitted;
use super::cells::Probe;
use super::exact::{OnlyPiece, Spot};
use super::groups::Grouping;
use super::labels::{Labels, Trail, round_to_group};
use super::lookup::Presence;
use super::section::Section;
use super::windows::{Labelling, Slots};
use crate::cpu::{Cpu, Task, dispatch};
use crate::filter::{Ahead, Way};
use crate::key::digits::{Digits, Edge, Excerpt, pass_prefix};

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
        let ahead = self.root.ahead(memory, key, way, out);
        // Layers compare keys with their padding, of which a key is only sure to have some.
        while way == Way::Up && out.len() > self.min_len && out.last() == Some(&0) {
            out.pop();
        }
        ahead
    }
}

impl Section {
    /// What lies ahead of `key` among its own keys. `out` is empty, and gets the bound.
    #[inline(always)]
    pub(super) fn ahead(&self, memory: &[u8], key: Edge<'_>, way: Way, out: &mut Vec<u8>) -> Ahead {
        match (way, key.zero_padded()) {
            (Way::Up, Some(key)) => Walk { section: self, memory, key: Up(key), out }.start(),
            (Way::Up, None) => Ahead::Unknown,
            (Way::Down, _) => Walk { section: self, memory, key: Down(key), out }.start(),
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

/// Where one of its methods gives `None`, it has found no bound and left `out` empty.
struct Walk<'a, S> {
    section: &'a Section,
    memory: &'a [u8],
    key: S,
    out: &'a mut Vec<u8>,
}

/// A walk where the exact layer holds whole keys.
impl<S: Start> Task for Walk<'_, S> {
    type Output = Ahead;

    #[inline(always)]
    fn run<C: Cpu>(mut self, cpu: C) -> Ahead {
        let Self { section, memory, key, .. } = self;
        let found = match section.exact.locate(section.exact_memory(memory), key.digits(), 0) {
            Some(spot) => spot.ahead(cpu, S::WAY, self.out),
            None => None,
        };
        let found = self.checked(found);
        self.furthest(found)
    }
}

/// A walk where it holds groups.
struct GroupWalk<'a, S>(Walk<'a, S>, Grouping);

impl<S: Start> Task for GroupWalk<'_, S> {
    type Output = Ahead;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> Ahead {
        let Self(mut walk, grouping) = self;
        let (section, key) = (walk.section, walk.key.digits());
        let (end, bytes) =
            (section.fields.end(key, grouping.ordered), section.exact_memory(walk.memory));
        let spot = section.exact.locate(bytes, key.cut(end), 0);
        // A key that stops short of a field's end names no value, and its padding may be very long.
        let trail = match (end.filter(|&end| end <= key.len()), &spot) {
            (None, _) => Trail::Unknown,
            (Some(end), Some(spot)) if !spot.is_hidden() => walk.within_cell(cpu, spot.cell(), end),
            (Some(end), _) => match locate_by_own_bytes(section, bytes, key.cut(Some(end))) {
                Some(spot) => walk.within_hidden_cell(cpu, spot.cell(), end),
                None => Trail::Unknown,
            },
        };
        // Only a key whose ordered fields lead nowhere can have an empty cell, whose bound is further.
        let found = match trail {
            Trail::Bounded => Some(Ahead::Bounded),
            Trail::Past(len) if Some(len) > end => walk.past_prefix(len),
            Trail::Past(_) | Trail::Unknown => match (walk.by_cells(cpu, &spot, grouping), trail) {
                (None, Trail::Past(len)) => walk.past_prefix(len),
                (found, _) => found,
            },
        };
        walk.furthest(found)
    }
}

/// A walk within a group, which ends at `end`, where the window layer has labels.
struct LabelledWalk<'a, S> {
    walk: Walk<'a, S>,
    slots: &'a Slots<'a>,
    labelling: &'a Labelling,
    end: usize,
}

impl<S: Start> Task for LabelledWalk<'_, S> {
    type Output = Trail;

    #[inline(always)]
    fn run<C: Cpu>(self, cpu: C) -> Trail {
        let Self { mut walk, slots, labelling: Labelling { field, labels }, end } = self;
        let (key, bits) = (walk.key.digits(), labels.bits() as u8);
        let field_end = field.end(key, end);
        let value = Excerpt::up_to(key, field_end);
        let cell = slots.between((value, value), end, bits);
        let trail = match (field_end.filter(|&end| end <= key.len()), cell) {
            (None, _) => Trail::Unknown,
            (Some(end), None) => Trail::Past(end),
            (Some(end), Some(cell)) => match walk.follow(cpu, labels, (cell, bits), end) {
                Break(trail) => trail,
                Continue((entry, end)) if cell.places_of(cpu, entry).is_none() => Trail::Past(end),
                Continue(_) => Trail::Unknown,
            },
        };
        match trail {
            Trail::Bounded => return trail,
            Trail::Past(len) if Some(len) > field_end => return trail,
            Trail::Past(_) | Trail::Unknown => {}
        }
        let found = slots.ahead(cpu, (value, end), bits, S::WAY, walk.out);
        let found = found.and(round_to_group(field.end(&walk.out[..], end), walk.out)).and(found);
        walk.checked(found).map_or(trail, |_| Trail::Bounded)
    }
}

/// Bytes that are not stored hide the order of keys, but not which entries can have this one's.
#[cold]
fn locate_by_own_bytes<'a>(
    section: &Section,
    bytes: &'a [u8],
    key: impl Digits,
) -> Option<Spot<'a>> {
    section.exact.locate(bytes, key, usize::MAX)
}

impl<S: Start> Walk<'_, S> {
    #[inline(always)]
    fn start(self) -> Ahead {
        match self.section.grouping {
            None => dispatch(self),
            Some(grouping) => dispatch(GroupWalk(self, grouping)),
        }
    }

    #[inline(always)]
    fn by_cells<C: Cpu>(
        &mut self,
        cpu: C,
        spot: &Option<Spot<'_>>,
        grouping: Grouping,
    ) -> Option<Ahead> {
        let mut found = spot.as_ref()?.ahead(cpu, S::WAY, self.out);
        // A group that is below the bound as a prefix may have keys above it.
        if S::WAY == Way::Down && found == Some(Ahead::Bounded) {
            let end = self.section.fields.end(&self.out[..], grouping.ordered);
            found = round_to_group(end, self.out).and(found);
        }
        self.checked(found)
    }

    /// Where the labels and the window layer lead the key, whose ordered fields end at `end`.
    #[inline(always)]
    fn within_cell<C: Cpu>(
        &mut self,
        cpu: C,
        cell: Option<(usize, Probe<'_>)>,
        end: usize,
    ) -> Trail {
        let (section, key) = (self.section, self.key.digits());
        let Some((piece, cell)) = cell else { return Trail::Past(end) };
        let (entry, end) =
            match self.follow(cpu, &section.labels, (cell, section.exact.label_bits), end) {
                Break(trail) => return trail,
                Continue(group) => group,
            };
        match section.find_group(cpu, self.memory, (piece, cell), entry) {
            Presence::Absent => Trail::Past(end),
            Presence::Unknown => Trail::Unknown,
            Presence::Stored(slots) => match slots.labelling() {
                Some(labelling) => {
                    let walk = Walk { out: self.out, ..*self };
                    dispatch(LabelledWalk { walk, slots: &slots, labelling, end })
                }
                None => {
                    let found = slots.ahead(cpu, (key, end), 0, S::WAY, self.out);
                    self.cleared_unless(found).map_or(Trail::Unknown, |_| Trail::Bounded)
                }
            },
        }
    }

    /// As [`Labels::follow`], but it leaves no bound that makes no headway.
    #[inline(always)]
    fn follow<C: Cpu>(
        &mut self,
        cpu: C,
        labels: &Labels,
        cell: (Probe<'_>, u8),
        end: usize,
    ) -> ControlFlow<Trail, (u64, usize)> {
        match labels.follow(cpu, cell, (self.key.digits(), end), S::WAY, self.out) {
            Break(Trail::Bounded) if self.key.is_passed_by(self.out) => Break(Trail::Bounded),
            Break(Trail::Bounded | Trail::Unknown) => {
                self.out.clear();
                Break(Trail::Unknown)
            }
            other => other,
        }
    }

    /// The same, compiled apart for the rare key.
    #[inline(never)]
    fn within_hidden_cell<C: Cpu>(
        &mut self,
        cpu: C,
        cell: Option<(usize, Probe<'_>)>,
        end: usize,
    ) -> Trail {
        self.within_cell(cpu, cell, end)
    }

    /// What the ordered layers have `found`; or a bound past an absent prefix, if that is further.
    #[inline(always)]
    fn furthest(&mut self, found: Option<Ahead>) -> Ahead {
        if self.section.prefixes.is_empty() || found == Some(Ahead::Nothing) {
            return found.unwrap_or(Ahead::Unknown);
        }
        // A prefix that the bound has left already is not worth asking about.
        let limit = match found {
            Some(_) => self.key.digits().with_bytes(|key| key.shared(self.out, self.out.len())),
            None => usize::MAX,
        };
        let Some(end) = self.section.absent_prefix(self.memory, self.key.digits(), limit) else {
            return found.unwrap_or(Ahead::Unknown);
        };
        self.out.clear();
        self.past_prefix(end).unwrap_or(Ahead::Unknown)
    }

    /// The bound past all keys that start with the key's first `len` bytes.
    #[inline(always)]
    fn past_prefix(&mut self, len: usize) -> Option<Ahead> {
        self.key.digits().put(len, self.out);
        (S::WAY == Way::Down || pass_prefix(self.out)).then_some(Ahead::Bounded)
    }

    /// A layer's answer, unless its bound makes no headway.
    #[inline(always)]
    fn checked(&mut self, found: Option<Ahead>) -> Option<Ahead> {
        let makes_headway = found != Some(Ahead::Bounded) || self.key.is_passed_by(self.out);
        self.cleared_unless(found.filter(|_| makes_headway))
    }

    #[inline(always)]
    fn cleared_unless(&mut self, found: Option<Ahead>) -> Option<Ahead> {
        if found.is_none() {
            self.out.clear();
        }
        found
    }
}
