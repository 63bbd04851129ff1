//! The stored description of the layers, in the current version. [`legacy`](super::legacy) reads
//! the older ones.

use super::exact::{Exact, MAX_PIECES, OnlyPiece, TABLE_BYTES};
use super::fields::Fields;
use super::fork::{Fork, ForkRule, MAX_NESTING, MAX_SECTIONS, Node};
use super::groups::Grouping;
use super::labels::Labels;
use super::prefixes::{Depth, MAX_PREFIX_LAYERS, PrefixLayer};
use super::section::{MAX_OFFSET, Section};
use super::windows::{Labelling, Windows};
use super::{Fitted, Points, legacy};
use crate::MAX_KEY_LEN;
use crate::bits::{Cursor, put_string, put_varint};
use crate::filter::ribbon::Ribbon;

impl Fitted {
    /// The first format version that is laid out as [`write`](Self::write) does it.
    pub(crate) const FIRST_VERSION: u8 = 3;

    /// The oldest format version in which it can be written.
    pub(crate) fn version(&self) -> u8 {
        self.root.version().max(Self::FIRST_VERSION)
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        debug_assert_eq!(self.version_1, Default::default());
        put_varint(out, self.min_len as u64);
        put_varint(out, self.max_len as u64);
        self.points.write(out);
        self.root.write(out);
    }

    /// `None` if the description is cut short, or breaks a rule of the format.
    pub(crate) fn read(bytes: &mut Cursor<'_>, version: u8) -> Option<Self> {
        let (min_len, max_len) = (bytes.size(MAX_KEY_LEN)?, bytes.size(MAX_KEY_LEN)?);
        let mut fitted = Self { min_len, max_len, ..Self::default() };
        if version < Self::FIRST_VERSION {
            legacy::read_layers(&mut fitted, bytes, version)?;
        } else {
            let is_layered = bytes.size(1)? == 1;
            fitted.points = Points::read(bytes, is_layered)?;
            fitted.root = Node::read(bytes, MAX_NESTING, &mut (MAX_SECTIONS - 1))?;
        }
        (min_len <= max_len && fitted.root.version() <= version).then_some(fitted)
    }

    /// Readies it for lookups in `memory`. False if it cannot describe a memory of that size.
    pub(crate) fn attach(&mut self, memory: &[u8]) -> bool {
        let holds_words = self.holds_words();
        if let Node::Section(section) = &mut self.root {
            if section.end == legacy::TO_THE_END {
                section.end = memory.len();
            }
            if holds_words && section.grouping.is_none() {
                self.only_piece =
                    OnlyPiece::read(&section.exact, section.exact_memory(memory), memory);
            }
        }
        8 * self.points.end() <= memory.len() as u64 && self.root.fits(memory.len() as u64)
    }
}

impl Node {
    /// The oldest format version that can hold its fields.
    fn version(&self) -> u8 {
        match self {
            Self::Section(section) => section.fields.version(),
            Self::Fork(Fork { rule, children, .. }) => {
                children.iter().map(Self::version).fold(rule.parent.version(), u8::max)
            }
        }
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Section(section) => {
                out.push(0);
                section.write(out);
            }
            Self::Fork(Fork { rule, parents, children }) => {
                out.push(rule.dividers.len() as u8);
                rule.dividers.iter().for_each(|divider| put_string(out, divider));
                rule.parent.write(out);
                parents.set.write(out);
                children.iter().for_each(|child| child.write(out));
            }
        }
    }

    /// It may have forks `nesting` deep, with `spare` dividers between them.
    fn read(bytes: &mut Cursor<'_>, nesting: usize, spare: &mut usize) -> Option<Self> {
        let count @ 1.. = bytes.size(*spare)? else {
            return Section::read(bytes).map(Self::Section);
        };
        *spare -= count;
        let divider = |_| Some(bytes.string().filter(|tag| tag.last() > Some(&0))?.to_vec());
        let dividers =
            (0..count).map(divider).collect::<Option<Vec<_>>>().filter(|all| all.is_sorted())?;
        let rule = ForkRule { dividers, parent: Fields::read(bytes)? };
        let parents =
            PrefixLayer { depth: Depth::after(rule.parent.0.len()), set: Ribbon::read(bytes)? };
        let children = (0..=count).map(|_| Self::read(bytes, nesting.checked_sub(1)?, spare));
        Some(Self::Fork(Fork { rule, parents, children: children.collect::<Option<_>>()? }))
    }

    fn fits(&self, memory: u64) -> bool {
        let has_room = |layer: &PrefixLayer| 8 * layer.set.end() <= memory;
        match self {
            Self::Fork(fork) => {
                has_room(&fork.parents) && fork.children.iter().all(|child| child.fits(memory))
            }
            Self::Section(Section { exact, prefixes, exact_at, end, .. }) => {
                let tables = exact.stored as u64 + TABLE_BYTES as u64 * exact.pieces as u64;
                (*exact_at as u64 + tables..=memory).contains(&(*end as u64))
                    && prefixes.iter().all(has_room)
            }
        }
    }
}

impl Section {
    fn write(&self, out: &mut Vec<u8>) {
        let Exact { common, stored, pieces, max_len, .. } = self.exact;
        let (windows, exact) = (self.exact_at - self.windows_at, self.end - self.exact_at);
        for size in [self.windows_at, windows, exact, max_len, common, stored, pieces] {
            put_varint(out, size as u64);
        }
        self.fields.write(out);
        out.push(self.grouping.map_or(0, |grouping| grouping.fields as u8));
        if let Some(grouping) = self.grouping {
            out.push(grouping.ordered as u8);
            self.labels.write(out);
        }
        if let Some(layer) = &self.windows {
            layer.write(out);
            Labelling::write(layer.labelling.as_ref(), out);
        }
        out.push(self.prefixes.len() as u8);
        self.prefixes.iter().for_each(|layer| layer.write(out));
    }

    fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let windows_at = bytes.size(MAX_OFFSET)?;
        let exact_at = windows_at + bytes.size(MAX_OFFSET - windows_at)?;
        let end = exact_at + bytes.size(MAX_OFFSET - exact_at)?;
        let max_len = bytes.size(MAX_KEY_LEN)?;
        let common = bytes.size(max_len.saturating_sub(8))?;
        let (stored, pieces) = (bytes.size(common)?, bytes.size(MAX_PIECES)?);
        let fields = Fields::read(bytes)?;
        let grouping = Grouping::read(bytes, &fields)?;
        let labels = match grouping {
            Some(grouping) => Labels::read(bytes, &fields.0[grouping.ordered..grouping.fields])?,
            None => Labels::default(),
        };
        let exact = Exact { common, stored, pieces, max_len, label_bits: labels.bits() as u8 };
        let mut windows = None;
        if exact_at > windows_at {
            let layer = windows.insert(Windows::read(bytes, pieces)?);
            layer.labelling = Labelling::read(bytes, &fields.0[grouping?.fields..])?;
        }
        let prefixes = (0..bytes.size(MAX_PREFIX_LAYERS)?).map(|_| PrefixLayer::read(bytes));
        let prefixes = prefixes.collect::<Option<_>>()?;
        Some(Self { fields, grouping, labels, exact, windows, prefixes, windows_at, exact_at, end })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fitted::fields::{Delimiter, Field};

    #[test]
    fn only_a_new_kind_of_field_needs_version_4() {
        for (delimiter, needed) in [(Delimiter::Other, 3), (Delimiter::Low, 4)] {
            let fields = Fields(vec![Field::delimited(0, delimiter)]);
            let root = Node::Section(Section { fields, ..Section::default() });
            let (fitted, mut bytes) = (Fitted { root, ..Fitted::default() }, Vec::new());
            fitted.write(&mut bytes);
            assert_eq!(fitted.version(), needed);
            assert_eq!(Fitted::read(&mut Cursor(&bytes), 3).is_some(), needed == 3);
            assert_eq!(Fitted::read(&mut Cursor(&bytes), 4), Some(fitted));
        }
    }

    #[test]
    fn dividers_must_ascend() {
        let reads = |dividers: [&[u8]; 2]| {
            let rule =
                ForkRule { parent: Fields::default(), dividers: dividers.map(Vec::from).into() };
            let parents = PrefixLayer { depth: Depth::after(0), set: Ribbon::default() };
            let mut bytes = Vec::new();
            Node::Fork(Fork { rule, parents, children: vec![Node::default(); 3] })
                .write(&mut bytes);
            Node::read(&mut Cursor(&bytes), MAX_NESTING, &mut { MAX_SECTIONS }).is_some()
        };
        assert!(reads([b"a", b"b"]));
        assert!(!reads([b"b", b"a"]));
    }
}
